"""Normal mixtures: the Gaussian and the generalized hyperbolic distributions."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _core
from .._common.checks import check_number
from .._common.public import public
from .._common.types import Array, PerName
from .._inputs.names import Names
from ..errors import InputError
from ._arguments import asset_names, matrix_size, semidefinite
from ._base import Distribution

# The least probability of either tail for which a quantile is computed.
_LEAST_PROBABILITY = 1e-12
# Beyond these, G is so nearly constant that the law is a Gaussian one.
_LARGEST_LAM, _LARGEST_CHI_PSI = 1e8, 1e18


class Mixture(Distribution):
    """mu + gamma G + sqrt(G) A Z, for a standard normal Z and A A' = sigma."""

    _native: _core.distributions.Mixture

    def logpdf(self, x: ArrayLike) -> Any:
        """Return the log density of the assets' returns `x`.

        For one point of shape (N,) it is a float, and for a table of shape (T, N) it is an array
        with one number for each row.
        """
        if isinstance(x, pd.Series) or np.ndim(x) == 1:
            return float(self._native.log_density(self._weights(x)[None])[0])
        return self._native.log_density(self._by_asset(x, "x"))

    def quantile(self, w: PerName, probability: float) -> float:
        """Return the level that a portfolio's return stays below with a given probability.

        Parameters
        ----------
        w : array of shape (N,), Series or mapping
            The weights, in the assets' order or by label.
        probability : float
            Between 0 and 1. The quantile at 0.01 is minus the value at risk at ``alpha=0.01``.
        """
        p = check_number(
            probability, "probability", at_least=_LEAST_PROBABILITY, at_most=1 - _LEAST_PROBABILITY
        )
        side = 1.0 if p <= 0.5 else -1.0
        measure = _core.risk.value_at_risk(min(p, 1 - p), True)
        return -side * measure.evaluate(self._native, side * self._weights(w))[0]

    def _draw(self, n: int, rng: np.random.Generator) -> Array:
        native = self._native
        scale = np.sqrt(native.sigma.diagonal())
        unit = np.where(scale > 0, scale, 1.0)
        spectrum, axes = np.linalg.eigh(native.sigma / unit / unit[:, None])
        root = (axes * np.sqrt(spectrum.clip(0))) @ axes.T * scale
        draws = rng.standard_normal((n, self.n_assets)) @ root
        if native.mixing is not None:
            mixing = _draw_gig(*native.mixing, n, rng)[:, None]
            draws = np.sqrt(mixing) * draws + mixing * native.gamma
        return draws + native.mu


@public
class GaussianDistribution(Mixture):
    """The multivariate normal distribution, with a given mean and covariance.

    Build one when you have your own estimates, and pass it to a strategy's `solve`. To estimate one
    from returns, use the `Gaussian` model. Every portfolio has a skewness of zero and a kurtosis of
    3 under it, and its value at risk and expected shortfall are exact.

    Parameters
    ----------
    mean : float, array of shape (N,), Series or mapping
        The expected returns per period.
    covariance : array or DataFrame of shape (N, N)
        The covariance per period, which must be symmetric and positive semidefinite.
    labels : sequence of length N, optional
        The assets' names. By default they come from `mean` or `covariance`, if that is a pandas
        object.

    Attributes
    ----------
    mean : ndarray of shape (N,)
        The expected returns, in the assets' order.
    covariance : ndarray of shape (N, N)
        The covariance, in the same order.

    Examples
    --------
    >>> import tailfolio as tf
    >>> law = tf.GaussianDistribution([0.006, 0.002], [[0.04**2, 0], [0, 0.01**2]])
    >>> tf.RiskParity().solve(law).weights.round(3).tolist()
    [0.2, 0.8]
    >>> round(law.quantile([0.2, 0.8], 0.01), 4)
    -0.0235
    """

    def __init__(
        self, mean: PerName, covariance: ArrayLike, labels: Iterable[Hashable] | None = None
    ) -> None:
        names = asset_names(labels, matrix_size(covariance, "covariance"), mean, covariance)
        matrix = semidefinite(covariance, names, "covariance")
        self._bind(_core.distributions.Mixture(names.vector(mean, "mean"), matrix), names)


@public
class GHypDistribution(Mixture):
    r"""The generalized hyperbolic distribution, a fat-tailed family that includes Student's t.

    It is the distribution of

    .. math:: X = \mu + \gamma G + \sqrt{G} A Z,

    where :math:`Z` is standard normal and :math:`A A' = \Sigma`. The random variance :math:`G` is
    shared by all the assets. It has the generalized inverse Gaussian density, which is proportional
    to

    .. math:: g^{\lambda - 1} \exp(-(\chi / g + \psi g) / 2).

    Value at risk and expected shortfall are exact under it. To estimate one from returns, use the
    `GHyp` or `Comfort` model.

    Parameters
    ----------
    lam : float
        The index :math:`\lambda`. A value of -0.5 gives the normal inverse Gaussian (NIG).
    chi : float
        Zero or more. Zero gives the variance gamma distribution, and needs ``lam > 0``.
    psi : float
        Zero or more. Zero gives Student's t with ``-2 * lam`` degrees of freedom, and needs
        ``lam < 0``.
    mu : float, array of shape (N,), Series or mapping
        The location per period. The mean is :math:`\mu + \gamma E[G]`.
    sigma : array or DataFrame of shape (N, N)
        The dispersion matrix :math:`\Sigma`, which must be positive semidefinite. Without skew, the
        covariance is :math:`E[G] \Sigma`.
    gamma : float, array of shape (N,), Series or mapping, optional
        The skew, which is zero by default. A negative value gives an asset a heavier tail of losses
        than of gains.
    labels : sequence of length N, optional
        The assets' names. By default they come from `mu` or `sigma`, if that is a pandas object.

    Attributes
    ----------
    mean : ndarray of shape (N,)
        The expected returns. Each argument is also kept as an attribute of the same name.
    covariance : ndarray of shape (N, N)
        The covariance of the returns, which in general differs from `sigma`.

    Examples
    --------
    Student's t with 6 degrees of freedom and a volatility of 2%:

    >>> import tailfolio as tf
    >>> law = tf.GHypDistribution(lam=-3, chi=4, psi=0, mu=[0.0], sigma=[[0.02**2]])
    >>> round(tf.Kurtosis().value(law, [1.0]), 2), round(law.quantile([1.0], 0.01), 4)
    (6.0, -0.0513)

    References
    ----------
    McNeil, A. J., Frey, R. and Embrechts, P. (2015). Quantitative Risk Management: Concepts,
    Techniques and Tools. Princeton University Press.
    """

    lam: float
    chi: float
    psi: float
    mu: Array
    sigma: Array
    gamma: Array

    def __init__(
        self,
        lam: float,
        chi: float,
        psi: float,
        mu: PerName,
        sigma: ArrayLike,
        gamma: PerName | None = None,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        lam = check_number(lam, "lam", at_least=-_LARGEST_LAM, at_most=_LARGEST_LAM)
        chi, psi = check_number(chi, "chi", at_least=0), check_number(psi, "psi", at_least=0)
        if (chi == 0 and lam <= 0) or (psi == 0 and lam >= 0):
            raise InputError(
                f"lam={lam:g}, chi={chi:g} and psi={psi:g} give no mixing law: chi may be zero "
                "only if lam > 0, and psi only if lam < 0"
            )
        if chi * psi > _LARGEST_CHI_PSI:
            raise InputError("chi * psi is so large that the law is Gaussian; use that instead")
        names = asset_names(labels, matrix_size(sigma, "sigma"), mu, sigma)
        native = _core.distributions.Mixture(
            lam,
            chi,
            psi,
            names.vector(mu, "mu"),
            semidefinite(sigma, names, "sigma"),
            names.vector(0 if gamma is None else gamma, "gamma"),
        )
        self._bind(native, names)

    def _bind(self, native: Any, names: Names, **more: object) -> None:
        lam, chi, psi = native.mixing
        arrays = {"mu": native.mu, "sigma": native.sigma, "gamma": native.gamma}
        super()._bind(native, names, lam=lam, chi=chi, psi=psi, **arrays)


def wrap_mixture(native: _core.distributions.Distribution, names: Names) -> Mixture:
    """The public class for a normal mixture fitted by the core."""
    assert isinstance(native, _core.distributions.Mixture)
    return (GaussianDistribution if native.mixing is None else GHypDistribution)._wrap(
        native, names
    )


def _draw_gig(lam: float, chi: float, psi: float, n: int, rng: np.random.Generator) -> Array:
    """Draws of the generalized inverse Gaussian G. Its inverse is GIG(-lam, psi, chi)."""
    if lam < 0 and lam != -0.5:
        return 1 / _draw_gig(-lam, psi, chi, n, rng)
    if lam == -0.5 and psi > 0:
        return rng.wald(np.sqrt(chi / psi), chi, n)
    if lam == -0.5:
        return chi / rng.chisquare(1, n)
    if chi == 0 or (lam >= 1 and chi * psi < lam):
        # SciPy's sampler overflows near a gamma law. So draw from that law, and accept each draw g
        # with probability exp(-chi / (2 g)).
        draws, pending = np.empty(n), np.arange(n)
        while pending.size:
            draws[pending] = rng.gamma(lam, 2 / psi, pending.size)
            pending = pending[2 * draws[pending] * rng.exponential(size=pending.size) < chi]
        return draws
    from scipy.stats import geninvgauss

    return np.sqrt(chi / psi) * geninvgauss.rvs(lam, np.sqrt(chi * psi), size=n, random_state=rng)
