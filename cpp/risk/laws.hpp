#pragma once

#include <functional>
#include <optional>

#include "common/term.hpp"
#include "distributions/mixture.hpp"
#include "distributions/mixture_tail.hpp"

// What a measure needs of a distribution beyond its moments.
namespace tailfolio {

// The rows, if the distribution is a sample.
std::optional<Scenarios> sample_rows(const Distribution& distribution, Scenarios::Kind kind,
                                     bool use_mean = true);

// Throws for a distribution that is no mixture, advising the substitute for the measure.
const MixtureDistribution& require_mixture(const Distribution& distribution, const char* measure,
                                           const char* substitute);

// A measure of degree one under a mixture: s profile(a / s) - drift'w, with s^2 = w' sigma w and
// a = gamma'w. Without skew, the profile is one number for all portfolios.
std::unique_ptr<Objective> scaled_profile(const MixtureDistribution& law,
                                          std::function<SkewProfile(double)> profile, Vector drift);

}  // namespace tailfolio
