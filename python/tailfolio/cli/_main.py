"""The commands. Each imports its work on first use, so that --help is quick."""

from typing import Any

import click

from .. import __version__
from ._console import Program, print_text
from ._options import COMMANDS
from ._setup import Settings

_SPECS = """\b
A SPEC is a name or a call, as 'tailfolio list' shows them:
  --risk es --model nig
  --strategy "MinimumRisk(ModifiedES(0.01), model=FactorModel(2))"
  --constraint "GroupBounds('sectors.csv', upper=0.3)"
"""
_VALUES = "VALUES is one number, a mapping like '{AAA: 1, BBB: 2}', or a file of names and numbers."


@click.group("tailfolio", cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="tailfolio %(version)s")
def main() -> None:
    """Portfolios for skewed, fat-tailed returns."""


@main.command(params=COMMANDS["backtest"], epilog=f"{_SPECS}\n{_VALUES}")
def backtest(**flags: Any) -> None:
    """Compare strategies walk-forward, net of costs.

    FILE holds prices or returns; without it, the bundled industry returns are used. By default it
    compares 1/N with volatility, fourth-moment and NIG expected-shortfall parity. Repeat
    --strategy, --risk or --model to compare others.
    """
    from ._backtest import run

    run(Settings.of("backtest", flags))


@main.command(params=COMMANDS["weights"], epilog=f"{_SPECS}\n{_VALUES}")
def weights(**flags: Any) -> None:
    """Find the weights to hold next.

    FILE holds prices or returns; without it, the bundled industry returns are used. The default
    is volatility parity. As in a backtest, an asset without enough history gets no weight.
    """
    from ._weights import run

    run(Settings.of("weights", flags))


@main.command(params=COMMANDS["frontier"], epilog=f"{_SPECS}\n{_VALUES}")
def frontier(**flags: Any) -> None:
    """Find the least risk for each of several mean returns.

    FILE holds prices or returns; without it, the bundled industry returns are used. The risk is
    volatility unless --risk names another. Assets and rows are chosen as for weights.
    """
    from ._frontier import run

    run(Settings.of("frontier", flags))


@main.command(params=COMMANDS["forecast"], epilog=_VALUES)
def forecast(**flags: Any) -> None:
    """Test models' forecasts of VaR and ES out of sample.

    FILE holds prices or returns; without it, the bundled industry returns are used. By default it
    scores the empirical, gaussian, nig and comfort models on the 1/N portfolio. Each model is
    tested against the first.
    """
    from ._forecast import run

    run(Settings.of("forecast", flags))


@main.command(params=COMMANDS["trades"], epilog=_VALUES)
def trades(**flags: Any) -> None:
    """Turn target weights into orders in whole lots.

    A broker's export given as --holdings also supplies the prices and the cash that it has.
    """
    from ._trades import run

    run(Settings.of("trades", flags))


@main.command(params=COMMANDS["accounts"], epilog=f"{_SPECS}\n{_VALUES}")
def accounts(**flags: Any) -> None:
    """Rebalance many accounts, each under its own limits, into orders.

    FILE holds prices. An account may hold the assets that --holdings lists for it. The default
    strategy is volatility parity. An account that fails gets no orders, and the rest go on.
    """
    from ._accounts import run

    run(Settings.of("accounts", flags))


@main.command(params=COMMANDS["describe"])
def describe(**flags: Any) -> None:
    """Show each asset's moments and test its normality.

    FILE holds prices or returns; without it, the bundled industry returns are used.
    """
    from ._describe import run

    run(Settings.of("describe", flags))


@main.command(params=COMMANDS["check"])
def check(**flags: Any) -> None:
    """Look for stale prices, splits, bad ticks, wrong units and differing calendars.

    FILE holds prices or returns; without it, the bundled industry returns are used.
    """
    from ._check import run

    run(Settings.of("check", flags))


@main.command("list")
def list_names() -> None:
    """List the strategies, measures, models and constraints."""
    from ._catalogue import listing

    print_text(listing() + "\n")
