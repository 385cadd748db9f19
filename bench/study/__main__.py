"""Score every model's forecasts of risk out of sample, beside those of other libraries."""

import argparse
import sys
import warnings
from pathlib import Path

from joblib import Memory

from ..report import fill
from .contestants import CONTESTANTS, Scored
from .markets import Market, markets
from .tables import markdown


def score(name: str, market: Market) -> Scored:
    print(f"{market.name}: {name}", file=sys.stderr)
    return CONTESTANTS[name](market)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.study", description=__doc__)
    parser.add_argument("--write", type=Path, metavar="DOCS", help="update choosing.md there")
    parser.add_argument(
        "--cache", metavar="FOLDER", help="keep scores there; empty it when a model changes"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    chosen, kept = markets(), Memory(arguments.cache, verbose=0).cache(score)
    results = {name: {m.name: kept(name, m) for m in chosen} for name in CONTESTANTS}
    text = markdown(results, chosen)
    if arguments.write:
        fill(arguments.write / "choosing.md", text)
    print(text)


if __name__ == "__main__":
    main()
