"""A program written against a release keeps working, and keeps its results."""

import json
from dataclasses import dataclass
from pathlib import Path

import click
import pytest

from promise.results import PROGRAMS, run
from promise.surface import breaks, describe, describe_package

RELEASES = Path(__file__).parent / "promise" / "releases"


def test_released_names_signatures_and_flags_remain():
    current, records = describe_package(), sorted(RELEASES.glob("*/surface.json"))
    assert records
    for record in records:
        assert breaks(json.loads(record.read_text()), current) == []


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.name)
def test_programs_give_their_released_results(program):
    results, records = run(program), sorted(RELEASES.glob(f"*/{program.name}.json"))
    assert records
    for record in records:
        released = json.loads(record.read_text())
        # Another solver or instruction set may move the last digits, and a zero weight with them.
        expected = {
            name: value if isinstance(value, str) else pytest.approx(value, rel=1e-6, abs=1e-7)
            for name, value in released.items()
        }
        assert {name: results.get(name) for name in released} == expected


def changes(before, after):
    return breaks(describe({"it": before}), describe({"it": after}))


@pytest.mark.parametrize(
    ("after", "complaint"),
    [
        (lambda x, alpha=0.05, *, seed=0: 0, None),
        (lambda x, alpha=0.05, more=1, seed=0, *, other=None: 0, None),
        (lambda x=None, alpha=0.05, *, seed=0: 0, None),
        (lambda x, *, seed=0: 0, "alpha is gone"),
        (lambda x, level=0.05, *, seed=0: 0, "alpha is gone"),
        (lambda x, more=1, alpha=0.05, *, seed=0: 0, "alpha has moved"),
        (lambda x, *, alpha=0.05, seed=0: 0, "alpha became KEYWORD_ONLY"),
        (lambda x, /, alpha=0.05, *, seed=0: 0, "x became POSITIONAL_ONLY"),
        (lambda x, alpha=0.01, *, seed=0: 0, "alpha has lost its default, 0.05"),
        (lambda x, alpha=0.05, *, seed: 0, "seed has lost its default, 0"),
        (lambda x, alpha=0.05, *, seed=0, more: 0, "more is new and has no default"),
    ],
)
def test_the_check_tells_a_changed_signature_from_a_wider_one(after, complaint):
    found = changes(lambda x, alpha=0.05, *, seed=0: 0, after)
    assert found == ([f"it: {complaint}"] if complaint else [])


def test_the_check_sees_names_members_and_bases():
    @dataclass
    class Small:
        value: float

        def frame(self): ...

    @dataclass
    class Large(Small):
        gap: float = 0

        def frame(self, wide=False): ...

        def plot(self): ...

    assert changes(Small, Large) == []
    assert changes(Large, Small) == [
        "it: gap is gone",
        "it.frame: wide is gone",
        "it.gap is gone",
        "it.plot is gone",
    ]
    assert "bases" in changes(type("E", (ValueError,), {}), type("E", (Exception,), {}))[0]
    assert breaks(describe({"old": Small}), describe({"new": Small}))[0] == "old is gone"
    fitted = Small(1)
    fitted.weights_ = []
    assert breaks(describe({"it": Small}, [fitted]), describe({"it": Small}, [Small(1)])) == [
        "it.weights_ is gone"
    ]


def test_the_check_sees_commands_flags_and_choices():
    def program(flags="--unit -u", choices="ab", word="run", **more):
        option = click.Option(flags.split(), type=click.Choice(list(choices)), **more)
        return click.Group("tool", [click.Command(word, params=[option])])

    assert changes(program(), program("--unit --units -u", "abc")) == []
    assert changes(program(), program("--unit")) == ["tool run -u is gone"]
    assert "choices" in changes(program(), program(choices="a"))[0]
    assert "required" in changes(program(), program(required=True))[0]
    assert changes(program(), program(word="go"))[0] == "tool run is gone"
