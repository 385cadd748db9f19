"""The README and the manual say only what runs, and show only what it prints and draws."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import tailfolio as tf
from manual import examples, pictures
from manual.examples import PAGES, ROOT

REMEDY = "if the change is meant, run `make docs-outputs` and read the text around it again"
WITH_EXAMPLES = [page for page in PAGES if examples.examples(page.read_text("utf-8"))]


def links(page):
    return re.findall(r"\]\((?!http|#)([\w./-]+)(?:#[\w-]+)?\)", page.read_text("utf-8"))


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_print_and_draw_what_the_page_shows(page):
    with pictures.saved_figures() as figures:
        printed = examples.run(page)
    text = page.read_text("utf-8")
    assert examples.rewritten(text, printed) == text, REMEDY
    for path in pictures.shown_on(page):
        assert pictures.shows(path, figures[path.name]), f"{path.name}: {REMEDY}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert [target for target in links(page) if not (page.parent / target).exists()] == []


def test_the_front_page_leads_to_every_page():
    front = ROOT / "docs" / "index.md"
    assert {page.name for page in PAGES} - {"README.md", front.name, *links(front)} == set()


def test_the_reference_lists_every_public_name():
    names = [name for name in tf.__all__ if name != "datasets"]
    for module in ("datasets", "plots", "report", "skfolio"):
        names += [f"{module}.{name}" for name in getattr(tf, module).__all__]
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in names if not re.search(rf"`{name}[`(]", reference)] == []


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("a  0.123\n", "a 0.124", True),
        ("1,234.56", "1,234.55", True),
        ("residual 3e-13", "residual 1.2e-15", True),
        ("0.000", "-0.000", True),
        ("instruction set avx2", "instruction set baseline", True),
        ("0.123", "0.125", False),
        ("0.05", "0.06", False),
        ("0.123", "-0.123", False),
        ("residual 3e-13", "residual 3e-05", False),
        ("buy 1200", "buy 1201", False),
        ("optimal 0.123", "local 0.123", False),
        ("0.123", "0.123 0.456", False),
        ("0.123", "nan", False),
    ],
)
def test_outputs_may_differ_by_rounding_alone(shown, printed, same):
    assert examples.same_output(shown, printed) is same


def test_wrong_outputs_are_found_and_rewritten(tmp_path):
    template = (
        "```sh\nmake nothing\n```\n\n"
        "```sh\nmkdir desk\ncd desk\necho 7 > n\necho made >&2\n```\n\n```text\n{}```\n\n"
        "```python\nfrom pathlib import Path\nn = int(Path('n').read_text())\n```\n\n"
        "A file:\n\n```text\nno output\n```\n\n"
        "```python\nprint(6 * n)\n```\n\n```text\n{}```\n"
    )
    page = tmp_path / "page.md"
    page.write_text(template.format("", "41\n"))
    mended = examples.rewritten(page.read_text(), examples.run(page))
    assert mended == template.format("made\n", "42\n")


def drawing(line=0.0, band=0.0, bar=0.0, title="Wealth"):
    x = np.arange(500)
    axes = Figure(figsize=(2, 2)).add_subplot(title=title)
    axes.plot(x, np.sin(x / 40) + line * (x == 250))
    axes.fill_between(x, 0, 1 + band * (x > 250))
    axes.bar([100, 200], [1, 0.5 + bar])
    return axes.figure


def test_a_picture_is_stale_once_its_data_or_words_change(tmp_path):
    path = tmp_path / "picture.png"
    pictures.write(path, drawing())
    assert pictures.shows(path, drawing(line=1e-9, band=1e-9, bar=1e-9))
    for change in ({"line": 0.2}, {"band": 0.01}, {"bar": 0.01}, {"title": "Drawdown"}):
        assert not pictures.shows(path, drawing(**change)), change
