"""Every public class and function shows its source, explains its arguments and has an example."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import pytest
from matplotlib import pyplot
from sphinx.ext.napoleon import Config, NumpyDocstring

import tailfolio as tf

PUBLIC = {
    f"{module.__name__}.{name}".removeprefix("tailfolio."): getattr(module, name)
    for module in (tf, tf.datasets, tf.plots, tf.report, tf.skfolio)
    for name in module.__all__
    if callable(getattr(module, name))
}


def own_docstring(item):
    """`inspect.getdoc` would fall back on that of a base class."""
    return inspect.cleandoc(item.__doc__ or "")


def described(item, field):
    """The names that have a description in Parameters ("param") or in Attributes ("ivar")."""
    fields = str(NumpyDocstring(own_docstring(item), Config(napoleon_use_ivar=True)))
    entries = re.findall(rf"^:{field} ([^:]+): +\S", fields, re.MULTILINE)
    return {entry.replace("\\", "").lstrip("*") for entry in entries}


def arguments(item):
    if inspect.isclass(item) and issubclass(item, Exception):
        return set()
    return {name for name in inspect.signature(item).parameters if not name.startswith("_")}


def public_members(cls):
    """The names of the methods and properties that tailfolio gives a class, inherited or not."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("tailfolio")]
    return {
        name
        for base in ours
        for name, member in vars(base).items()
        if not name.startswith("_")
        and (inspect.isfunction(member) or isinstance(member, property | cached_property))
    }


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Examples may write files, open figures and change the memory limit."""
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    limit = tf.memory_limit()
    yield
    tf.set_memory_limit(limit)
    pyplot.close("all")


def test_the_names_are_those_of_every_public_module():
    assert {"RiskParity", "frontier", "plots.frontier", "skfolio.from_prior"} <= set(PUBLIC)
    assert len(PUBLIC) > 100


@pytest.mark.parametrize("name", PUBLIC)
def test_the_source_can_be_read(name):
    item = PUBLIC[name]
    assert re.search(rf"^(class|def) {item.__name__}\b", inspect.getsource(item), re.MULTILINE)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_summary_is_one_line(name):
    """The command line's list of strategies and the site's index show that line alone."""
    summary = own_docstring(PUBLIC[name]).partition("\n\n")[0]
    assert summary.endswith(".")
    assert "\n" not in summary


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_is_described_and_no_other(name):
    item = PUBLIC[name]
    parameters = described(item, "param")
    # Users read the fields of a result and do not pass them, so those count as attributes.
    attributes = described(item, "ivar") if dataclasses.is_dataclass(item) else set()
    assert arguments(item) - parameters - attributes == set()
    assert parameters - arguments(item) == set()


@pytest.mark.parametrize("name", PUBLIC)
def test_each_attribute_has_its_own_entry(name):
    """Sphinx splits "a, b : float" among parameters, but among attributes takes "a," for a type."""
    assert [entry for entry in described(PUBLIC[name], "ivar") if not entry.isidentifier()] == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_every_public_method_and_property_is_described(name):
    cls = PUBLIC[name]

    def has_docstring(member):
        versions = [vars(base)[member] for base in cls.__mro__ if member in vars(base)]
        return any(version.__doc__ for version in versions) or member in described(cls, "ivar")

    assert {member for member in public_members(cls) if not has_docstring(member)} == set()


@pytest.mark.usefixtures("scratch")
@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_print_what_they_show(name):
    item = PUBLIC[name]
    examples = doctest.DocTestParser().get_examples(own_docstring(item))
    assert "\nExamples\n--------\n" in own_docstring(item)
    assert examples[0].source == "import tailfolio as tf\n"
    assert any(example.want for example in examples)
    assert not any(example.options.get(doctest.SKIP) for example in examples)

    # Those of its methods run too. Each starts with no names defined, as a reader's would.
    runner, report = doctest.DocTestRunner(verbose=False), []
    for test in doctest.DocTestFinder().find(item, name, globs={"__name__": "example"}):
        runner.run(test, out=report.append)
    assert not runner.failures, "".join(report)
