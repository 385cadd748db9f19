import inspect
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.covariance import LedoitWolf

import tailfolio as tf
from support import DATA
from tailfolio.cli._catalogue import build
from tailfolio.cli._syntax import Call, parse
from tailfolio.constraints._base import Constraint
from tailfolio.models._base import Model
from tailfolio.risk._base import Measure
from tailfolio.strategies._base import Strategy

RETURNS = tf.datasets.industries().tail(120)
SECTORS = {name: "ab"[k % 2] for k, name in enumerate(RETURNS)}
ES = tf.ExpectedShortfall


@pytest.mark.parametrize(
    ("words", "strategy"),
    [
        (["-r", "es", "-m", "nig", "--alpha", 0.01], tf.RiskParity(ES(0.01), model=tf.GHyp("nig"))),
        (["-m", "ghyp"], tf.RiskParity(model=tf.GHyp("ghyp"))),
        (["-s", "four-moment-markowitz(0.01)"], tf.FourMomentMarkowitz(0.01)),
        (["-s", "1/N"], tf.EqualWeight()),
        (["-s", "inverse_risk(fourth-moment)"], tf.InverseRisk(tf.FourthMoment())),
        (["-m", "Gaussian(LedoitWolf)"], tf.RiskParity(model=tf.Gaussian(LedoitWolf()))),
        (
            ["-s", "risk-parity(es(0.1, use_mean=false), model=t(skewed=True))"],
            tf.RiskParity(ES(0.1, False), model=tf.GHyp("t", True)),
        ),
        (
            ["-s", "MinimumRisk(constraints=Bounds(-0.1, 0.9))", "--max-weight", 0.3],
            tf.MinimumRisk(constraints=[tf.Bounds(-0.1, 0.3)]),
        ),
        (
            ["-s", "MinimumRisk", "--constraint", "Linear({Utils: 1, NoDur: -1}, -inf, -0.1)"],
            tf.MinimumRisk(constraints=[tf.Linear({"Utils": 1, "NoDur": -1}, None, -0.1)]),
        ),
        (
            ["-s", "MinimumRisk", "--constraint", "GroupBounds('sectors.csv', upper={b: 0.2})"],
            tf.MinimumRisk(constraints=[tf.GroupBounds(SECTORS, upper={"b": 0.2})]),
        ),
        (
            ["-s", "sharpe", "-r", "cdar", "--alpha", 0.1, "--constraint", "MaxAssets(3)"],
            tf.MaximumRatio(tf.Drawdown(ES(0.1)), constraints=tf.MaxAssets(3)),
        ),
        (
            ["-s", "MaximumReturn", "--constraint", "MaxRisk(Relative(vol, 'index.csv'), 0.04)"],
            tf.MaximumReturn(
                constraints=tf.MaxRisk(tf.Relative(tf.Volatility(), {"Money": 0.15}), 0.04)
            ),
        ),
        (["-s", "MomentTilt(parity, 0.005)"], tf.MomentTilt(tf.RiskParity(), 0.005)),
        (["-s", "MomentTilt({Utils: 1}, 0.005)"], tf.MomentTilt({"Utils": 1}, 0.005)),
        (
            ["-s", "TargetRisk(MinimumRisk, 0.02)", "-r", "evar", "--max-weight", 0.3],
            tf.TargetRisk(tf.MinimumRisk(tf.EntropicVaR(), constraints=tf.Bounds(0, 0.3)), 0.02),
        ),
        (
            ["-s", "MaximumUtility(coefficients=[1, 5, 18, 55])", "--min-weight", "floors.csv"],
            tf.MaximumUtility(coefficients=[1, 5, 18, 55], constraints=tf.Bounds({"Money": 0.15})),
        ),
    ],
)
def test_flags_give_the_same_strategy_as_python(cli, words, strategy):
    rows = [f"{name};{sector}\n" for name, sector in SECTORS.items()]
    Path("sectors.csv").write_text("Ticker;Sector\n" + "".join(rows[::-1]))
    Path("index.csv").write_text("asset,weight\nMoney,15%\n")
    Path("floors.csv").write_text("asset,lower,upper\nMoney,15%,40%\n")
    weights = cli("weights", *words, "-f", "csv").frame["weight"]
    np.testing.assert_allclose(weights, strategy.fit(RETURNS).weights_, rtol=0, atol=1e-12)


@pytest.mark.parametrize("kind", [Strategy, Measure, Model, Constraint])
def test_every_public_class_is_reached_with_every_argument(cli, kind):
    listing = cli("list").out
    public = [getattr(tf, name) for name in tf.__all__]
    classes = [cls for cls in public if isinstance(cls, type) and issubclass(cls, kind)]
    classes = [cls for cls in classes if cls is not tf.RiskMeasure]
    assert len(classes) > 5
    for cls in classes:
        parameters = inspect.signature(cls).parameters
        values = dict.fromkeys(parameters, 0.25)
        values |= {n: p.default for n, p in parameters.items() if isinstance(p.default, bool)}
        objects = {"risk": tf.FourthMoment(), "model": tf.GHyp("t"), "constraints": [tf.Bounds()]}
        objects |= {"measure": tf.FourthMoment(), "order": 1}
        values |= {name: x for name, x in objects.items() if name in parameters}
        text = f"{cls.__name__}({', '.join(f'{name}={x!r}' for name, x in values.items())})"
        built = build(text, kind, load=None)
        assert type(built) is cls
        assert {name: repr(getattr(built, name)) for name in values} == {
            name: repr(x) for name, x in values.items()
        }
        assert f"  {cls.__name__}(" in listing


def test_repeated_flags_are_compared(cli):
    command = "-s equal -s parity -r vol -r fourth-moment --max-weight 0.19 -f json"
    result = cli("backtest", DATA / "simulated6_returns.csv", *command.split())
    upcoming = result.json["next_weights"]
    assert list(upcoming) == ["equal", "parity vol", "parity fourth-moment"]
    assert max(upcoming["parity vol"].values()) <= 0.19 + 1e-12
    assert "--max-weight does not apply to equal" in result.err


@pytest.mark.parametrize(
    "text",
    [
        "RiskParity(budgets=open('made', 'w'))",
        "__import__('pathlib').Path('made').touch()",
        "RiskParity(budgets=[open('made', 'w') for _ in 'a'])",
        "RiskParity(**{'method': 'f1'})",
        "RiskParity(budgets=9**9**9)",
        "RiskParity(" * 500,
        "read_returns('made')",
    ],
)
def test_text_is_never_evaluated(refused, text):
    assert refused("weights", "-s", text).startswith("error: ")
    assert not Path("made").exists()


_TEXT = st.text("aZ9 ._-/\\'\"(){},=\né日")
_LITERALS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | _TEXT,
    lambda inner: st.lists(inner) | st.dictionaries(_TEXT, inner),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(_LITERALS)
def test_literals_are_read_as_python_writes_them(value):
    assert parse(f"f({value!r}, x={value!r})") == Call("f", [value], {"x": value})


def test_tickers_need_no_quotes():
    assert parse("{7203: 1, BRK.B: 2, TRUE: 3, BF-B: 4}") == {
        "7203": 1,
        "BRK.B": 2,
        "TRUE": 3,
        "BF-B": 4,
    }
