#include "distributions/mixture_tail.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "distributions/special.hpp"

namespace tailfolio {
namespace {

// The geometric mean of sqrt(G).
double typical_spread(const GigRule& rule) {
  return std::exp((rule.probabilities.array() * rule.nodes.array().log()).sum() / 2);
}

}  // namespace

MixtureTail::MixtureTail(const std::optional<Gig>& mixing, double alpha, double power)
    : mixing_(mixing),
      alpha_(alpha),
      power_(power),
      rule_{Vector::Ones(1), Vector::Ones(1)},
      quantile_(normal_quantile(alpha)) {
  if (!mixing_) return;
  quadrature_rule(*mixing_, power_, sharpness_, rule_);
  quantile_ *= typical_spread(rule_);
}

// Halley's method on log F(q) = log alpha, within a bracket. With z = (q - skew g) / sqrt(g), F is
// the mean of Phi(z), its slope f that of phi(z) / sqrt(g), and f' that of -z phi(z) / g.
void MixtureTail::solve(double skew) {
  constexpr int kMostFreeSteps = 40;
  constexpr double kLogNegligible = 45;  // of alpha over a value of Phi that need not be found
  const auto g = rule_.nodes.array();
  const auto p = rule_.probabilities.array();
  const Eigen::ArrayXd sharpness = g.sqrt().inverse();
  const double least_z = -std::sqrt(2 * (kLogNegligible - std::log(alpha_)));
  const double spread = typical_spread(rule_);
  cdf_terms_.resize(g.size());
  double low = -kInfinity;
  double high = kInfinity;
  for (int iteration = 0; iteration < 400; ++iteration) {
    z_ = (quantile_ - skew * g) * sharpness;
    density_terms_ = p * (-0.5 * z_.array().square()).exp() * sharpness * normal_density(0);
    double bend = 0;
    for (Index k = 0; k < g.size(); ++k) {
      // A node that F leaves out must leave f too, or steps from far in the tail would crawl.
      const bool negligible = z_[k] < least_z;
      if (negligible) density_terms_[k] = 0;
      cdf_terms_[k] = negligible ? 0 : p[k] * normal_cdf(z_[k]);
      bend -= density_terms_[k] * z_[k] * sharpness[k];
    }
    const double cdf = cdf_terms_.sum();
    const double miss = std::log(alpha_ / cdf);
    const double reach = std::abs(quantile_) + spread;
    if (std::abs(miss) < 1e-14 || high - low < 4 * kEpsilon * reach) return;
    (miss > 0 ? low : high) = quantile_;
    const double density = density_terms_.sum();
    double step = miss * cdf / density;
    const double correction = step / 2 * (bend / density - density / cdf);
    if (std::abs(correction) < 0.5) step /= 1 + correction;
    if (!(std::abs(step) < 2 * reach)) step = std::copysign(2 * reach, miss);
    if (std::abs(step) < 4 * kEpsilon * std::abs(quantile_)) return;
    quantile_ += step;
    // Under a large skew F is a staircase, on which the steps can cycle just inside the bracket.
    const bool cycling = iteration >= kMostFreeSteps && std::isfinite(high - low);
    if (cycling || quantile_ <= low || quantile_ >= high) quantile_ = (low + high) / 2;
  }
  fail(Fault::kConvergence, "the quantile at ", alpha_, " was not found; check the parameters");
}

void MixtureTail::locate(double skew) {
  constexpr double kSharpest = 1e7;
  solve(skew);
  while (mixing_) {
    // Given the quantile, G is GIG again with chi + q^2 and psi + r^2: the rule must resolve that.
    const double chi = mixing_->chi;
    const double psi = mixing_->psi;
    const double needed =
        std::sqrt((chi + square(quantile_)) * (psi + square(skew))) - std::sqrt(chi * psi);
    if (needed <= sharpness_ || sharpness_ >= kSharpest) return;
    sharpness_ = std::min(2 * needed, kSharpest);
    quadrature_rule(*mixing_, power_, sharpness_, rule_);
    solve(skew);
  }
}

SkewProfile MixtureTail::quantile(double skew) {
  locate(skew);
  const auto g = rule_.nodes.array();
  const auto posterior = density_terms_.array() / density_terms_.sum();
  const double mean = (posterior * g).sum();
  return {quantile_, mean, (posterior * (g - mean).square() * z_.array() / g.sqrt()).sum()};
}

SkewProfile MixtureTail::expected_shortfall(double skew) {
  locate(skew);
  const auto g = rule_.nodes.array();
  const double spread = density_terms_.dot(rule_.nodes);  // E[sqrt(G) phi(z)]
  const double drift = cdf_terms_.dot(rule_.nodes);       // E[G Phi(z)]
  const double mean = spread / density_terms_.sum();
  return {(spread - skew * drift) / alpha_, -drift / alpha_,
          (density_terms_.array() * (g - mean).square()).sum() / alpha_};
}

}  // namespace tailfolio
