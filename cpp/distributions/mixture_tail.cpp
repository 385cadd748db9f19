#include "distributions/mixture_tail.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "distributions/special.hpp"

namespace tailfolio {

MixtureTail::MixtureTail(const std::optional<Gig>& mixing, double alpha, double power)
    : mixing_(mixing),
      alpha_(alpha),
      power_(power),
      rule_{Vector::Ones(1), Vector::Ones(1)},
      quantile_(normal_quantile(alpha)) {
  if (!mixing_) return;
  quadrature_rule(*mixing_, power_, sharpness_, rule_);
  quantile_ *= std::exp(cumulants(*mixing_).mean[0] / 2);
}

void MixtureTail::solve(double skew) {
  const auto g = rule_.nodes.array();
  const auto p = rule_.probabilities.array();
  const double spread = std::exp((p * g.log()).sum() / 2);
  double low = -kInfinity;
  double high = kInfinity;
  for (int iteration = 0; iteration < 400; ++iteration) {
    z_ = (quantile_ - skew * g) / g.sqrt();
    cdf_terms_ = p * z_.array().unaryExpr(&normal_cdf);
    density_terms_ = p * (-z_.array().square() / 2).exp() / (2 * kPi * g).sqrt();
    const double cdf = cdf_terms_.sum();
    const double miss = std::log(alpha_ / cdf);
    const double reach = std::abs(quantile_) + spread;
    if (std::abs(miss) < 1e-14 || high - low < 4 * kEpsilon * reach) return;
    (miss > 0 ? low : high) = quantile_;
    double step = miss * cdf / density_terms_.sum();
    if (!(std::abs(step) < 2 * reach)) step = std::copysign(2 * reach, miss);
    if (std::abs(step) < 4 * kEpsilon * std::abs(quantile_)) return;
    quantile_ += step;
    if (quantile_ <= low || quantile_ >= high) quantile_ = (low + high) / 2;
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
