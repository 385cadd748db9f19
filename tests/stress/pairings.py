"""Which pairings of model, measure and strategy exist, as the manual's table has it."""

from itertools import product

import tailfolio as tf

from . import measures
from .measures import kind

FAMILIES = ["nig", "t", "laplace", "vg", "ghyp"]
MODELS = [
    *[tf.Empirical(), tf.Gaussian(), tf.FactorModel(1), tf.FactorModel(2)],
    *[tf.SkewTail(), tf.MetaGaussian()],
    *[tf.GHyp(family, skewed) for family in FAMILIES for skewed in (False, True)],
    *[tf.Comfort("gaussian"), tf.Comfort("nig"), tf.Comfort("t", True)],
]
SHAPES = [tf.Kurtosis(), tf.SquaredSkewness()]
CONVEX = [
    *[tf.Volatility(), tf.FourthMoment(), tf.ExpectedShortfall(), tf.EntropicVaR()],
    *[tf.LowerMoment(1), tf.LowerMoment(2, 0), tf.WorstLoss(), tf.Drawdown(tf.ExpectedShortfall())],
]
MEASURES = [*CONVEX, tf.Variance(), tf.ValueAtRisk(), tf.ModifiedES(), tf.ModifiedVaR(), *SHAPES]
RULES = [
    *product([tf.InverseRisk, tf.RiskParity, tf.MinimumRisk], MEASURES),
    *product([tf.MaximumRatio, tf.MeanRisk], CONVEX),
    *product([tf.MeanRisk, tf.HierarchicalParity], [tf.Variance()]),
    *product([tf.HierarchicalParity, tf.TargetRisk], [tf.Volatility(), tf.ExpectedShortfall()]),
    *product([tf.EqualWeight, tf.MaximumDiversification, tf.MaximumUtility], [None]),
    *product([tf.MaximumReturn, tf.MomentTilt], [None]),
    *product([tf.FourMomentMarkowitz, tf.KurtosisParity, tf.MinimumKurtosis], [None]),
    *product([tf.MaximumDimensionality], SHAPES),
]


def is_mixture(model):
    return kind(model) in ("Gaussian", "GHyp", "Comfort")


def why_missing(model, rule, measure):
    """A pattern for the error of a pairing that does not exist; None for one that does."""
    name, sample = kind(measure), kind(model) == "Empirical"
    gaussian = kind(model) == "Gaussian" or getattr(model, "family", "") == "gaussian"
    symmetric = is_mixture(model) and not getattr(model, "skewed", False)
    if rule is tf.RiskParity and measure in SHAPES:
        return "contributions sum to zero"
    if name in ("WorstLoss", "Drawdown") and not sample:
        return "needs a (sample|history)"
    if name == "EntropicVaR" and getattr(model, "family", "") == "t":
        return "infinite under a t law"
    if name in measures.SCENARIO_MEASURES and not sample and not is_mixture(model):
        return "gives only moments"
    if name == "ValueAtRisk" and sample and rule is not tf.InverseRisk:
        return "historical ValueAtRisk"
    if name == "SquaredSkewness" and symmetric and rule is tf.InverseRisk:
        return "has no positive inverse"
    if rule is tf.MaximumDimensionality and (gaussian or (symmetric and name != "Kurtosis")):
        return "dimensionality is undefined"
    if rule is tf.FourMomentMarkowitz and symmetric:
        return "skew loadings are zero"
    return None


ALL = [(model, *rule) for model, rule in product(MODELS, RULES)]
MISSING = [pairing for pairing in ALL if why_missing(*pairing)]
# The default model counts six times.
PAIRINGS = [
    pairing
    for pairing in ALL
    if not why_missing(*pairing)
    for _ in range(6 if kind(pairing[0]) == "Empirical" else 1)
]


def build(model, rule, measure, returns):
    if rule is tf.MomentTilt:
        return rule(1 / returns.shape[1], 0.1 * returns.std().median(), model=model)
    if rule is tf.TargetRisk:
        return rule(tf.EqualWeight(model=model), returns.std().median(), measure)
    return rule(measure, model=model) if measure else rule(model=model)
