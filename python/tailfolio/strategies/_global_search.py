"""The record of a global search. Released pickles name this module, so it must not move."""

from dataclasses import dataclass, field

import pandas as pd

from .._common.types import Array
from ._certificate import KurtosisCertificate
from ._solution import Solution


@dataclass(frozen=True, eq=False, kw_only=True)
class GlobalSolution(Solution):
    """A `Solution` with the record of its search.

    Attributes
    ----------
    history : DataFrame or None
        `nodes`, `lower_bound` and `upper_bound` as the certificate went on, if one was tried.
        With the paper's bounds it also has `deleted`, the simplices ruled out so far.
    certificate : KurtosisCertificate or None
        The proof of `lower_bound`, for `check_certificate`.
    paths : (n_paths, n_steps + 1, N) array or None
        The weights along each Langevin path, if they were asked for.
    dimensionality : float or None
        Set by `MaximumDimensionality`, where it is defined.
    """

    history: pd.DataFrame | None = field(default=None, repr=False)
    certificate: KurtosisCertificate | None = field(default=None, repr=False)
    paths: Array | None = field(default=None, repr=False)
    dimensionality: float | None = field(default=None, repr=False)
