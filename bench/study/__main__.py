"""Score every model's forecasts of risk out of sample, beside those of other libraries."""

import argparse
import warnings
from pathlib import Path

from joblib import Memory, Parallel, delayed

from ..report import fill
from .contestants import CONTESTANTS, DYNAMIC, on_shared_dates, score
from .markets import markets
from .tables import markdown


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.study", description=__doc__)
    parser.add_argument("--write", type=Path, metavar="DOCS", help="update choosing.md there")
    parser.add_argument(
        "--cache", metavar="FOLDER", help="keep scores there; empty it when a model changes"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    chosen, kept = markets(), Memory(arguments.cache, verbose=0).cache(score)
    jobs = [delayed(kept)(name, market) for name in CONTESTANTS for market in chosen]
    scores = iter(Parallel(n_jobs=-1, batch_size=1)(jobs))
    results = {name: {market.name: next(scores) for market in chosen} for name in CONTESTANTS}
    # Every contestant is cut to the dates that the dynamic model shares with the peers.
    results = {
        name: {
            m.name: on_shared_dates(by_market[m.name], results[DYNAMIC][m.name], m) for m in chosen
        }
        for name, by_market in results.items()
    }
    text = markdown(results, chosen)
    if arguments.write:
        fill(arguments.write / "choosing.md", text)
    print(text)


if __name__ == "__main__":
    main()
