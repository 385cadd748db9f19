"""Repeat the papers' studies, write their tables and figures, and judge their findings."""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import tailfolio as tf

from . import data, dimensionality, factor_comoments, four_moment, kurtosis_parity, page, tail_risk
from .results import Effort

STUDIES = {
    "kurtosis_parity": kurtosis_parity.run,
    "four_moment": four_moment.run,
    "tail_risk": tail_risk.run,
    "factor_comoments": factor_comoments.run,
    "dimensionality": dimensionality.run,
}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m studies", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all of {', '.join(STUDIES)}")
    parser.add_argument("--prices", type=Path, help="a file of daily prices, in place of the Dow's")
    parser.add_argument("--effort", choices=get_args(Effort), default="standard")
    parser.add_argument("--out", type=Path, default=Path("build/studies"), help="the folder")
    parser.add_argument("--page", type=Path, help="join the five studies in the folder into a page")
    options = parser.parse_args(arguments)
    names = options.names or list(STUDIES)
    if unknown := [name for name in names if name not in STUDIES]:
        parser.error(f"there is no study {unknown[0]!r}; choose from {', '.join(STUDIES)}")
    absent = [n for n in STUDIES if n not in names and not (options.out / n).exists()]
    if options.page and absent:
        parser.error(f"the page needs every study, and {options.out} lacks {', '.join(absent)}")

    try:
        daily = data.daily(options.prices)
        for name in names:
            print(name, flush=True)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", tf.TailfolioWarning)
                study = STUDIES[name](daily, options.effort)
            caveats = list(dict.fromkeys(str(warning.message) for warning in caught))
            page.write_study(name, study, caveats, options.out)
            for finding in study.findings:
                print(f"  {finding.claim}: {finding.verdict.lower()}")
            if caveats:
                print(f"  It has caveats: see {options.out / name / 'caveats.txt'}")
    except tf.TailfolioError as error:
        raise SystemExit(f"error: {error}") from None
    if options.page:
        page.write_page(list(STUDIES), options.out, options.page)
    print(f"The tables and figures are in {options.out}")


if __name__ == "__main__":
    main()
