"""Estimators of the skew and tail loadings of Uberti (2023)."""

import numpy as np

from .._common.checks import check_choice, check_count
from .._common.public import public
from .._common.types import Array, Table
from .._common.warnings import warn
from .._inputs.returns import aligned_rows
from .._inputs.weights import WeightedReturns
from ..distributions._base import Distribution
from ..distributions._empirical import EmpiricalDistribution
from ..distributions._rank_one import rank_one_cumulants
from ..distributions._skew_tail import SkewTailDistribution
from ..errors import InputError
from ._base import Model

# These give about the paper's skewness of -0.3 for y and excess kurtosis of 2.8 for z.
_SKEW_NORMAL_DELTA, _T_DEGREES = -0.83, 6
# Two series whose correlation is larger in size than this are proportional.
_LARGEST_CORRELATION = 1 - 1e-10


@public
class SkewTail(Model):
    r"""The sample's mean and covariance, with one source of skewness and one of fat tails.

    This is the model behind `FourMomentMarkowitz`. Returns are

    .. math:: X = \mu + e + b y + t z,

    where :math:`e` is Gaussian, :math:`y` is one skewed variable and :math:`z` is one fat-tailed
    variable. The fit estimates the assets' loadings :math:`b` and :math:`t`. One direction for each
    is a coarse summary, which the sample's extreme rows decide. The result gives four moments, but
    no quantiles and no draws.

    Parameters
    ----------
    method : {"auto", "cumulants", "simulated"}, default "auto"
        "cumulants" takes the loadings that best fit the sample's third and fourth cumulants. So
        does "auto", unless `fit` is given a table `y` whose two columns are observed series
        :math:`y` and :math:`z`; the returns are then regressed on those. "simulated" is the
        regression on random series in Uberti (2023), which estimates only noise, and warns.
    seed : int, default 0
        The seed of the random series for "simulated".

    Attributes
    ----------
    distribution_ : SkewTailDistribution
        The fitted distribution, with `skew_loadings` and `tail_loadings`.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> law = tf.SkewTail().fit(returns).distribution_
    >>> law.skew_loadings.round(3).tolist()
    [-0.028, -0.026, -0.039, -0.015]
    >>> law.tail_loadings.round(3).tolist()
    [0.047, 0.043, 0.053, 0.03]

    References
    ----------
    Uberti, P. (2023). A theoretical generalization of the Markowitz model incorporating skewness
    and kurtosis. Quantitative Finance.
    """

    distribution_: SkewTailDistribution
    _why_unweighted = None

    def __init__(self, method: str = "auto", *, seed: int = 0) -> None:
        self.method = method
        self.seed = seed

    def _fit(self, data: WeightedReturns, y: Table) -> Distribution:
        method = check_choice(self.method, "method", ("auto", "cumulants", "simulated"))
        seed = check_count(self.seed, "seed", at_least=0)
        sample = EmpiricalDistribution(data)
        if method == "simulated":
            warn(
                "series simulated independently of the returns say nothing about them, so these "
                "loadings are noise and change with the seed; use method='cumulants'"
            )
            return _regress(sample, _simulate(len(data.values), seed))
        # One-dimensional y is a target that scikit-learn passes along, and not the two series.
        if method == "auto" and np.asarray(y).ndim > 1:
            return _regress(sample, aligned_rows(y, data, "the series y and z").values)
        return rank_one_cumulants(sample)


def _simulate(rows: int, seed: int) -> Array:
    rng, delta = np.random.default_rng(seed), _SKEW_NORMAL_DELTA
    folded, plain = rng.standard_normal((2, rows))
    skewed = delta * np.abs(folded) + np.sqrt(1 - delta**2) * plain
    return np.column_stack([skewed, rng.standard_t(_T_DEGREES, rows)])


def _regress(sample: EmpiricalDistribution, series: Array) -> SkewTailDistribution:
    """Least squares on the standardised series."""
    if series.shape[1] != 2:
        raise InputError(
            f"SkewTail takes two series, the skewed y and the fat-tailed z, and got "
            f"{series.shape[1]}; pass two columns, or use method='cumulants'"
        )
    p = sample.probabilities
    centred = series - p @ series
    scale = np.sqrt(p @ centred**2)
    covariance = p @ (centred[:, 0] * centred[:, 1])
    is_constant = np.ptp(series[p > 0], axis=0).min() == 0
    if is_constant or abs(covariance) > _LARGEST_CORRELATION * scale.prod():
        raise InputError(
            "the series y and z are constant or proportional, so their loadings cannot be told "
            "apart; give two different series, and at least three rows"
        )
    standard = centred / scale
    roots = np.sqrt(p)[:, None]
    b, t = np.linalg.lstsq(roots * standard, roots * (sample.returns - sample.mean))[0]
    skewness, excess = float(p @ standard[:, 0] ** 3), float(p @ standard[:, 1] ** 4) - 3
    return SkewTailDistribution._estimated(
        sample.mean, sample.covariance, b, t, skewness, excess, sample.labels
    )
