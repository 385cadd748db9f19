"""Moments and mixing laws from a distribution's parameters, without the library's kernels."""

from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import kve, ndtr
from scipy.stats import invgamma

import tailfolio as tf


def is_sample(law):
    return isinstance(law, tf.EmpiricalDistribution)


def is_mixture(law):
    return isinstance(law, tf.GaussianDistribution | tf.GHypDistribution)


def is_tensor(law):
    """Whether a portfolio's moments are sums over tensors of the assets' co-moments."""
    direct = isinstance(law, tf.FactorDistribution | tf.SkewTailDistribution)
    return not (direct or is_sample(law) or is_mixture(law))


def dispersion(law):
    """The covariance, or Sigma for a t law that has none."""
    lacks_variance = getattr(law, "psi", 1) == 0 and -law.lam <= (2 if law.gamma.any() else 1)
    return law.sigma if lacks_variance else law.covariance


def mixture_parts(law):
    """mu, Sigma and gamma of mu + G gamma + sqrt(G) N(0, Sigma)."""
    if isinstance(law, tf.GaussianDistribution):
        return law.mean, law.covariance, 0 * law.mean
    return law.mu, law.sigma, law.gamma


@lru_cache(maxsize=4)
def volatilities(law):
    """Each asset's own scale of risk, which exists even where a variance does not."""
    if is_sample(law):
        return law.returns.std(axis=0) * (np.ptp(law.returns, axis=0) > 0)
    return np.sqrt((mixture_parts(law)[1] if is_mixture(law) else law.covariance).diagonal())


@lru_cache(maxsize=4)
def mixing_rule(law):
    """Nodes and probabilities for G."""
    if isinstance(law, tf.GaussianDistribution):
        return np.ones(1), np.ones(1)
    lam, chi, psi = law.lam, law.chi, law.psi
    reach = 100 if np.hypot(lam, np.sqrt(chi * psi)) < 100 else 1.5
    u = np.sinh(np.linspace(-6, 6, 6001)) * reach / 200  # dense where the mass is
    log_density = lam * u - (chi * np.exp(-u) + psi * np.exp(u)) / 2
    log_density += np.log(np.hypot(u, reach / 200))
    p = np.exp(log_density - log_density.max())
    return np.exp(u[p > 0]), p[p > 0] / p.sum()


@lru_cache(maxsize=4)
def mixing_moments(law):
    """The mean and central moments of G, with zero for those that do not exist."""
    if getattr(law, "chi", 1) == 0:  # a gamma law of small shape has mass below any node
        shape, scale = law.lam, 2 / law.psi
        return shape * scale ** np.arange(1, 5) * [1, 1, 2, 3 * (shape + 2)]
    if getattr(law, "psi", 1) > 0 or law.lam < -8:
        g, p = mixing_rule(law)
        centred = g - p @ g
        square = centred * centred
        return p @ g, p @ square, p @ (square * centred), p @ (square * square)
    return _inverse_gamma_moments(-law.lam, law.chi / 2)


def _inverse_gamma_moments(shape, scale):
    mean, variance, skewness, excess = invgamma.stats(shape, scale=scale, moments="mvsk")
    central = [mean, variance, skewness * variance**1.5, (excess + 3) * variance**2]
    return np.nan_to_num(central, posinf=0)


@lru_cache(maxsize=16)
def mixture_quantile(law, skew, alpha):
    """Of G skew + sqrt(G) Z."""
    g, p = mixing_rule(law)
    root, reach = np.sqrt(g), 4 * (1 + abs(skew))

    def excess(q):
        return p @ ndtr((q - skew * g) / root) - alpha

    try:
        return brentq(excess, -reach, reach, xtol=1e-15, maxiter=500)
    except ValueError:  # a far tail, for which the first bracket was too narrow
        return brentq(excess, -1e4 * reach, 1e4 * reach, xtol=1e-15, maxiter=500)


def mixing_cumulant(law, u):
    """log E[exp(u G)], for u below psi / 2."""
    if isinstance(law, tf.GaussianDistribution):
        return u
    psi = law.psi - 2 * u
    if law.chi == 0:
        return law.lam * np.log(law.psi / psi)
    new, old = np.sqrt(law.chi * psi), np.sqrt(law.chi * law.psi)
    bessels = np.log(kve(law.lam, new) / kve(law.lam, old)) + old - new
    if not np.isfinite(bessels):  # they overflow at high orders, where G is nearly constant
        g, p = mixing_rule(law)
        return u + np.log(p @ np.exp(u * (g - 1)))
    return law.lam / 2 * np.log(law.psi / psi) + bessels


def mixture_moments(law, a, v):
    """m2, m3 and m4 of G a + sqrt(G v) Z."""
    mean, g2, g3, g4 = mixing_moments(law)
    m4 = g4 * a**4 + 6 * (g3 + mean * g2) * a**2 * v + 3 * (g2 + mean**2) * v**2
    return g2 * a**2 + mean * v, g3 * a**3 + 3 * g2 * a * v, m4


def moments(law, w):
    """m2, m3 and m4 for each column of w, which may be complex."""
    if is_sample(law):
        p = (law.returns - law.returns.mean(axis=0)) @ w
        square = p * p
        return [part.mean(axis=0) for part in (square, square * p, square * square)]
    if isinstance(law, tf.FactorDistribution):
        (f2, f3, f4), (d, s, k) = moments(law.factors, law.loadings.T @ w), law.residual_moments.T
        v = d @ w**2
        return f2 + v, f3 + s @ w**3, f4 + 6 * f2 * v + 3 * v**2 + (k - 3 * d**2) @ w**4
    if is_mixture(law):
        _, sigma, gamma = mixture_parts(law)
        return mixture_moments(law, gamma @ w, (w * (sigma @ w)).sum(axis=0))
    m2 = (w * (law.covariance @ w)).sum(axis=0)
    if isinstance(law, tf.SkewTailDistribution):
        m3 = law.skewness * (law.skew_loadings @ w) ** 3
        return m2, m3, 3 * m2**2 + law.excess_kurtosis * (law.tail_loadings @ w) ** 4
    tensors, pairs = law.comoments(), (w[:, None] * w).reshape(-1, *w.shape[1:])
    m3 = (w * (tensors.coskewness.to_matrix() @ pairs)).sum(axis=0)
    return m2, m3, (pairs * (tensors.cokurtosis.to_matrix(square=True) @ pairs)).sum(axis=0)
