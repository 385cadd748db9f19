// Lower partial moments, of a sample or of a normal mixture.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "distributions/special.hpp"
#include "moments/covariance.hpp"
#include "risk/historical.hpp"
#include "risk/laws.hpp"
#include "risk/moment_objective.hpp"

namespace tailfolio {
namespace {

// E[max(y, 0)^order] for y ~ N(m, sigma^2), and its first four derivatives in m.
std::array<double, 5> normal_excess(int order, double m, double sigma) {
  const double z = m / sigma;
  const double cdf = normal_cdf(z);
  const double density = normal_density(z) / sigma;
  const double first = m * cdf + square(sigma) * density;
  const double falling = -z / sigma * density;
  if (order == 1) return {first, cdf, density, falling, (z * z - 1) / square(sigma) * density};
  return {m * first + square(sigma) * cdf, 2 * first, 2 * cdf, 2 * density, 2 * falling};
}

// Given G, the shortfall below the threshold is N(c - a G, v G), with c = threshold - location'w,
// a = gamma'w and v = w' sigma w. By the heat equation, d/dv = (G / 2) d^2/dm^2.
class MixtureExcess {
 public:
  MixtureExcess(const MixtureDistribution& law, int order, double threshold)
      : mixing_(law.mixing()),
        order_(order),
        threshold_(threshold),
        power_(law.skewed() ? order : order / 2.0),
        rule_{Vector::Ones(1), Vector::Ones(1)} {}

  Jet operator()(const MomentJets& arguments) {
    constexpr double kLeastVariance = 1e-60;
    const double a = arguments.exposure.value;
    const double v = std::max(arguments.m2.value, kLeastVariance);
    const double c = threshold_ - arguments.m3.value;
    resolve(c * c / v, a * a / v);
    Jet moment = integrate(rule_, c, a, v);
    constexpr double kRemote = 1e-18;
    if (mixing_ && c < 0 && moment.value < kRemote * std::pow(v, order_ / 2.0)) {
      moment = integrate(remote_rule(*mixing_, c * c / v), c, a, v);
    }
    constexpr double kUnderflow = 1e-150;
    if (moment.value < kUnderflow) return {};
    return order_ == 1 ? moment : sqrt(moment);
  }

 private:
  Jet integrate(const GigRule& rule, double c, double a, double v) const {
    Jet moment;
    for (Index node = 0; node < rule.nodes.size(); ++node) {
      const double g = rule.nodes[node];
      const double p = rule.probabilities[node];
      const auto d = normal_excess(order_, c - a * g, std::sqrt(v * g));
      // Each argument acts through derivatives in m: this many, with this factor.
      const std::array<int, 3> steps{1, 2, 1};
      const std::array<double, 3> factors{-g, g / 2, -1};
      moment.value += p * d[0];
      for (int i = 0; i < 3; ++i) {
        moment.slope[i] += p * factors[i] * d[steps[i]];
        for (int j = 0; j < 3; ++j) {
          moment.bend(i, j) += p * factors[i] * factors[j] * d[steps[i] + steps[j]];
        }
      }
    }
    return moment;
  }

  // A remote threshold is reached only by values of G that the usual rule ends before. This takes
  // the nodes of the law of G given such a loss, and weighs them back to the law itself.
  GigRule remote_rule(const Gig& mixing, double more_chi) const {
    constexpr double kLargestExponent = 600;  // beyond it the normal tail is lost in any case
    Gig given = mixing;
    given.chi += more_chi;
    GigRule rule;
    quadrature_rule(given, power_, sharpness_, rule);
    const double ratio = given.log_normaliser() - mixing.log_normaliser();
    for (Index node = 0; node < rule.nodes.size(); ++node) {
      const double exponent = ratio + more_chi / (2 * rule.nodes[node]);
      rule.probabilities[node] *= exponent < kLargestExponent ? std::exp(exponent) : 0;
    }
    return rule;
  }

  // Given a shortfall of zero, G is GIG again with these added to chi and psi.
  void resolve(double more_chi, double more_psi) {
    constexpr double kSharpest = 1e5;
    constexpr double kBluntest = 16;
    if (!mixing_) return;
    const double needed = std::sqrt((mixing_->chi + more_chi) * (mixing_->psi + more_psi)) -
                          std::sqrt(mixing_->chi * mixing_->psi);
    if (sharpness_ > 0 && (needed <= sharpness_ || sharpness_ >= kSharpest)) return;
    sharpness_ = std::clamp(2 * needed, kBluntest, kSharpest);
    quadrature_rule(*mixing_, power_, sharpness_, rule_);
  }

  std::optional<Gig> mixing_;
  int order_;
  double threshold_, power_, sharpness_ = 0;
  GigRule rule_;
};

class LowerMoment final : public Measure {
 public:
  LowerMoment(int order, std::optional<double> threshold) : order_(order), threshold_(threshold) {}

  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    if (auto rows = scenarios(distribution)) return historical_excess(std::move(*rows));
    const MixtureDistribution& law = require_mixture(distribution, "LowerMoment", "Volatility");
    law.require_order(order_);
    MomentFormula f{Orders::only(2), MixtureExcess(law, order_, threshold_.value_or(0))};
    if (law.skewed()) f.exposure = law.gamma();
    f.location = threshold_ ? law.mu() : Vector(law.mu() - law.mean());
    return moment_objective(covariance_moments(law.sigma()), std::move(f));
  }

  std::unique_ptr<Objective> bind_for_minimum(const Distribution& distribution) const override {
    auto rows = scenarios(distribution);
    return rows && order_ == 2 ? historical_excess(std::move(*rows), true) : nullptr;
  }

  Geometry geometry(const Distribution& distribution) const override {
    return order_ == 1 && scenarios(distribution) ? Geometry::kScenarios : Geometry::kConvex;
  }
  bool degree_one() const override { return threshold_.value_or(0) == 0; }
  bool monotone() const override { return threshold_.has_value(); }

  std::optional<Scenarios> scenarios(const Distribution& distribution) const override {
    using Kind = Scenarios::Kind;
    auto rows = sample_rows(distribution, order_ == 1 ? Kind::kMeanExcess : Kind::kRootExcess,
                            threshold_.has_value());
    if (rows) rows->threshold = threshold_.value_or(0);
    return rows;
  }
  std::optional<Gauge> gauge(const Distribution& distribution) const override {
    if (!degree_one()) return std::nullopt;
    return Gauge{bind(distribution), {}};
  }

 private:
  int order_;
  std::optional<double> threshold_;
};

}  // namespace

MeasurePtr lower_moment(int order, std::optional<double> threshold) {
  return std::make_shared<LowerMoment>(order, threshold);
}

}  // namespace tailfolio
