"""Risk and its gradient from a distribution's parameters, without the library's kernels."""

import numpy as np
from scipy.optimize import brentq, linprog
from scipy.special import ndtr, ndtri
from scipy.stats import invgamma

import tailfolio as tf


def mixing_rule(law):
    """Nodes and probabilities for G."""
    if isinstance(law, tf.GaussianDistribution):
        return np.ones(1), np.ones(1)
    sharpness = np.hypot(law.lam, np.sqrt(law.chi * law.psi))
    reach = 100 if sharpness < 100 else 1.5
    u = np.sinh(np.linspace(-6, 6, 6001)) * reach / 200  # dense where the mass is
    log_density = law.lam * u - (law.chi * np.exp(-u) + law.psi * np.exp(u)) / 2
    log_density += np.log(np.hypot(u, reach / 200))
    p = np.exp(log_density - log_density.max())
    return np.exp(u[p > 0]), p[p > 0] / p.sum()


def mixing_moments(law):
    """The mean and central moments of G, with zero for those that do not exist."""
    if getattr(law, "psi", 1) > 0 or law.lam < -8:
        g, p = mixing_rule(law)
        return [p @ g, *(p @ (g - p @ g) ** order for order in (2, 3, 4))]
    mean, variance, skewness, excess = invgamma.stats(-law.lam, scale=law.chi / 2, moments="mvsk")
    central = [mean, variance, skewness * variance**1.5, (excess + 3) * variance**2]
    return np.nan_to_num(central, posinf=0)


def mixture_parts(law):
    if isinstance(law, tf.GaussianDistribution):
        return law.mean, law.covariance, 0 * law.mean
    return law.mu, law.sigma, law.gamma


def moments(law, w):
    """m2, m3 and m4 for each column of w, which may be complex."""
    if isinstance(law, tf.EmpiricalDistribution):
        p = (law.returns - law.returns.mean(axis=0)) @ w
        return [(p**order).mean(axis=0) for order in (2, 3, 4)]
    if isinstance(law, tf.FactorDistribution):
        (f2, f3, f4), (d, s, k) = moments(law.factors, law.loadings.T @ w), law.residual_moments.T
        v = d @ w**2
        return f2 + v, f3 + s @ w**3, f4 + 6 * f2 * v + 3 * v**2 + (k - 3 * d**2) @ w**4
    if isinstance(law, tf.GaussianDistribution | tf.GHypDistribution):
        (mean, g2, g3, g4), (_, sigma, gamma) = mixing_moments(law), mixture_parts(law)
        a, v = gamma @ w, (w * (sigma @ w)).sum(axis=0)
        m4 = g4 * a**4 + 6 * (g3 + mean * g2) * a**2 * v + 3 * (g2 + mean**2) * v**2
        return g2 * a**2 + mean * v, g3 * a**3 + 3 * g2 * a * v, m4
    tensors, pairs = law.comoments(), (w[:, None] * w).reshape(-1, w.shape[1])
    return (
        (w * (law.covariance @ w)).sum(axis=0),
        (w * (tensors.coskewness.to_matrix() @ pairs)).sum(axis=0),
        (pairs * (tensors.cokurtosis.to_matrix(square=True) @ pairs)).sum(axis=0),
    )


def formula(name, law, w):
    """A function of the moments, to be minimised, for each column of w."""
    m2, m3, m4 = moments(law, w)
    if name in ("Volatility", "FourthMoment"):
        return m2**0.5 if name == "Volatility" else np.where(m4.real > 0, m4**0.25, 0)
    if name.startswith("MaximumUtility"):
        return 5 * m2 - 110 / 6 * m3 + 55 * m4 - (law.mean @ w if name.endswith("mean") else 0)
    if name == "MaximumDiversification":
        return -np.sqrt(moments(law, np.eye(len(w)))[0]) @ w / m2**0.5
    s, k, z = m3 / m2**1.5, m4 / m2**2 - 3, ndtri(0.05)
    if name in ("Kurtosis", "SquaredSkewness"):
        return k + 3 if name == "Kurtosis" else s**2
    h = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    terms = 1 + h**3 * s / 6 + (h**4 - 2 * h**2 - 1) * k / 24
    terms += (h**6 - 9 * h**4 + 9 * h**2 + 3) * s**2 / 72
    raw = np.exp(-h * h / 2) / np.sqrt(2 * np.pi) * terms / 0.05
    return m2**0.5 * (raw if name == "raw ES" else -h) - law.mean @ w


def mixture_tail(name, law, w):
    (g, p), (mu, sigma, gamma) = mixing_rule(law), mixture_parts(law)
    a, s = gamma @ w, np.sqrt(max(w @ sigma @ w, 1e-300))
    reach = 1e4 * (s + abs(a))
    q = brentq(lambda q: p @ ndtr((q - a * g) / (s * g**0.5)) - 0.05, -reach, reach, xtol=1e-15 * s)
    z = (q - a * g) / (s * g**0.5)
    density = p * np.exp(-z * z / 2) / np.sqrt(2 * np.pi * g)
    if name == "ValueAtRisk":
        drift, spread = density @ g / density.sum(), -density @ (g**0.5 * z) / density.sum()
    else:
        beyond = (mixing_moments(law)[0] - p @ g) * ndtr(z[-1])  # a t's tail outruns the nodes
        drift, spread = (p @ (g * ndtr(z)) + beyond) / 0.05, density @ g / 0.05
    gradient = -mu - gamma * drift + sigma @ w / s * spread
    return gradient @ w, gradient


def branches(name, law, w):
    """(value, gradient) of each piece, of which the largest counts. A sample's has no gradient."""
    if name in ("ExpectedShortfall", "ValueAtRisk"):
        if not isinstance(law, tf.EmpiricalDistribution):
            return [mixture_tail(name, law, w)]
        losses, count = np.sort(-law.returns @ w)[::-1], 0.05 * len(law.returns)
        edge = losses[int(np.ceil(count - 1e-9)) - 1]
        return [(edge + (name != "ValueAtRisk") * (losses - edge).clip(0).sum() / count, None)]
    nudged = w[:, None] + 1e-30j * np.eye(len(w))
    parts = ["raw ES", "ModifiedVaR"] if name == "ModifiedES" else [name]
    return [(f[0].real, f.imag / 1e-30) for f in (formula(part, law, nudged) for part in parts)]


def value(name, law, w):
    return max(piece[0] for piece in branches(name, law, w))


def linear_minimum(limits, law, cost, shortfall=False, invested=True):
    """The least cost'w, plus the sample's shortfall if asked, within the limits; None if empty."""
    n = len(cost)
    t = len(law.returns) if shortfall else 0
    unit = max(np.abs(law.returns).max(axis=0).min() if t else np.abs(cost).max() / 1e3, 1e-300)
    blocks, ends = [np.c_[limits.rows, np.zeros((len(limits.rows), n + 1 + t))]], [limits.ends]
    if limits.floor is not None:
        size = np.abs(law.mean).max()
        blocks.append(np.r_[-law.mean / size, np.zeros(n + 1 + t)][None])
        ends.append([-limits.floor / size])
    if limits.previous is not None:
        blocks += [np.c_[s * np.eye(n), -np.eye(n), np.zeros((n, 1 + t))] for s in (1, -1)]
        blocks.append(np.r_[np.zeros(n), np.ones(n), np.zeros(1 + t)][None])
        ends += [limits.previous, -limits.previous, [limits.turnover]]
    if t:
        blocks.append(np.c_[-law.returns / unit, np.zeros((t, n)), -np.ones(t), -np.eye(t)])
        ends.append(np.zeros(t))
    bounds = np.column_stack(np.broadcast_arrays(limits.lower, limits.upper, cost)[:2]).tolist()
    result = linprog(
        np.r_[cost / unit, np.zeros(n), bool(t), np.full(t, 20 / max(t, 1))],
        np.vstack(blocks),
        np.concatenate(ends),
        np.r_[np.ones(n), np.zeros(n + 1 + t)][None] * invested,
        [1.0 * invested],
        bounds + [(0, None)] * n + [(None, None)] + [(0, None)] * t,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    return None if result.status == 2 else unit * result.fun
