"""Both sides of the migration page's tables are run, and agree or differ as the page says."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

import tailfolio as tf

PAGE = (Path(__file__).parents[1] / "docs" / "migration.md").read_text()
SAME = 1e-3

# The peers' warnings are not ours.
pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore:(?s).*matrix multiplication"
)


def rows(heading):
    """The cells of the table whose heading starts so, without their backticks."""
    table = re.search(rf"^\| {heading}.*\n.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)[1]
    return [[cell.strip(" `") for cell in row.split("|")[1:-1]] for row in table.splitlines()]


def public(*modules):
    modules = [pytest.importorskip(module) for module in modules]
    return {name: getattr(m, name) for m in modules for name in getattr(m, "__all__", dir(m))}


@pytest.fixture(scope="module")
def data():
    """The names that the page's first example defines."""
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    return names


def run(code, names):
    *statements, last = code.split("; ")
    exec("\n".join(statements), names)
    return eval(last, names)


def ours(code, data):
    names = {name: getattr(tf, name) for name in re.findall(r"\w+", code) if name in tf.__all__}
    return run(code, data | names | {"LedoitWolf": LedoitWolf}).fit(data["X"]).weights_


def skfolio(code, data):
    if "SCIP" in code:
        pytest.importorskip("pyscipopt")
    names = public("skfolio", "skfolio.optimization", "skfolio.prior", "skfolio.moments")
    return run(code, data | names).fit(data["X"]).weights_


def riskfolio(code, data):
    names = data | public("riskfolio")
    names["p"] = names["Portfolio"](returns=data["X"])
    names["p"].assets_stats(method_kurt="hist" if "KT" in code else None)
    return run(code, names)["weights"][data["X"].columns].to_numpy()


def pypfopt(code, data):
    x, names = data["X"], data | public("pypfopt", "pypfopt.objective_functions")
    names |= {"mu": x.mean(), "S": x.cov(ddof=0)}
    names["ef"] = names["EfficientFrontier"](names["mu"], names["S"])
    return pd.Series(run(code, names))[x.columns].to_numpy()


def comparisons():
    peers = {"skfolio": skfolio, "Riskfolio-Lib": riskfolio, "PyPortfolioOpt": pypfopt}
    for name, peer in peers.items():
        for theirs, mine, verdict in rows(rf"{name} \| tailfolio \| Weights"):
            yield pytest.param(peer, theirs, mine, verdict.startswith("Same"), id=theirs)
    for measure, rm, mine, _ in rows("skfolio's `RiskMeasure`"):
        for peer, name, theirs in [
            (skfolio, measure, f"MeanRisk(risk_measure=RiskMeasure.{measure})"),
            (riskfolio, rm, f'p.optimization(obj="MinRisk", rm={rm})'),
        ]:
            if name:
                yield pytest.param(peer, theirs, f"MinimumRisk({mine})", True, id=name)


@pytest.mark.parametrize(("peer", "theirs", "mine", "same"), list(comparisons()))
def test_a_row_of_the_page(data, peer, theirs, mine, same):
    w = ours(mine, data)  # first, so that it runs even where the peer is not installed
    distance = np.abs(w - peer(theirs, data)).max()
    assert (distance <= SAME) == same, distance
