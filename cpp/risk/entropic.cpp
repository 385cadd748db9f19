// Entropic value at risk (Ahmadi-Javid, 2012), of a sample or of a normal mixture.
#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "risk/historical.hpp"
#include "risk/laws.hpp"

namespace tailfolio {
namespace {

// The measure of r G + sqrt(G) Z: the least over theta > 0 of (K(u) - log alpha) / theta, where
// u = theta^2 / 2 - r theta and K is the cumulant generating function of G, finite up to psi / 2.
class EntropicProfile {
 public:
  EntropicProfile(const Gig& mixing, double alpha)
      : mixing_(mixing), offset_(-mixing.log_normaliser() - std::log(alpha)) {}

  SkewProfile operator()(double r) const {
    const double root = std::sqrt(r * r + mixing_.psi);
    const double largest = r > 0 ? r + root : mixing_.psi / (root - r);
    // With a thin enough tail K' stays finite at psi / 2, and the minimum can lie there.
    if (mixing_.lambda < -1) {
      const Gig edge{mixing_.lambda, mixing_.chi, 0};
      const double level = edge.log_normaliser() + offset_;
      if (largest * root * edge.moment(1) <= level) {
        const double value = level / largest;
        return {value, -value / root, level / (root * root * root)};
      }
    }
    // The slope in theta has the sign of theta (theta - r) K' - level, which rises.
    double low = 0;
    double high = largest;
    double theta = largest / 2;
    for (int iteration = 0;; ++iteration) {
      // psi - 2 u, in the form that does not cancel.
      const double left = (largest - theta) * (theta + mixing_.psi / largest);
      const GigCumulants tilted = cumulants({mixing_.lambda, mixing_.chi, left});
      const double level = tilted.log_normaliser + offset_;
      const double first = -2 * tilted.mean[2];
      const double second = 4 * tilted.covariance(2, 2);
      const double miss = theta * (theta - r) * first - level;
      const double bend = first + square(theta - r) * second;
      const double step = -miss / (theta * bend);
      if (std::abs(step) < kSettled * (largest - theta) || high - low < 4 * kEpsilon * high ||
          iteration == kMostIterations) {
        // At the root K' = level / (theta (theta - r)), which is the more exact near psi / 2.
        const double slope = theta > 2 * r ? level / (theta * (theta - r)) : first;
        return {level / theta, -slope, theta * second * first / bend};
      }
      (miss < 0 ? low : high) = theta;
      theta += step;
      if (!(theta > low && theta < high)) theta = (low + high) / 2;
    }
  }

 private:
  static constexpr int kMostIterations = 200;
  static constexpr double kSettled = 1e-13;
  Gig mixing_;
  double offset_;
};

class EntropicVaR final : public Measure {
 public:
  explicit EntropicVaR(double alpha) : alpha_(alpha) {}

  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    if (auto rows = scenarios(distribution)) return historical_entropic(std::move(*rows));
    const MixtureDistribution& law = mixture(distribution);
    return bind_mixture(law, law.mu());
  }

  Geometry geometry(const Distribution& distribution) const override {
    const auto rows = scenarios(distribution);
    // Where a row that fills the tail is the worst, the measure is that row's loss.
    const bool kinked = rows && fills_tail(rows->centred->probabilities().maxCoeff(), alpha_);
    return kinked ? Geometry::kScenarios : Geometry::kConvex;
  }

  bool monotone() const override { return true; }

  std::optional<Scenarios> scenarios(const Distribution& distribution) const override {
    auto rows = sample_rows(distribution, Scenarios::Kind::kEntropic);
    if (!rows) return rows;
    rows->alpha = alpha_;
    const Panel& sample = *rows->centred;
    if (fills_tail(sample.probabilities().head(sample.rows()).minCoeff(), alpha_)) {
      rows->kind = Scenarios::Kind::kWorst;
    }
    return rows;
  }

  std::optional<Gauge> gauge(const Distribution& distribution) const override {
    const MixtureDistribution& law = mixture(distribution);
    return Gauge{bind_mixture(law, law.mu() - law.mean()), -law.mean()};
  }

 private:
  static const MixtureDistribution& mixture(const Distribution& distribution) {
    const MixtureDistribution& law = require_mixture(distribution, "EntropicVaR", "ModifiedES");
    if (law.mixing() && law.mixing()->psi == 0) {
      fail(Fault::kInput,
           "EntropicVaR is infinite under a t law, whose tails fall more slowly than any "
           "exponential; use ExpectedShortfall, or the 'nig' family");
    }
    return law;
  }

  std::unique_ptr<Objective> bind_mixture(const MixtureDistribution& law, Vector drift) const {
    const auto& mixing = law.mixing();
    if (mixing) return scaled_profile(law, EntropicProfile(*mixing, alpha_), std::move(drift));
    const auto gaussian = [value = std::sqrt(-2 * std::log(alpha_))](double) {
      return SkewProfile{value, 0, 0};
    };
    return scaled_profile(law, gaussian, std::move(drift));
  }

  double alpha_;
};

}  // namespace

MeasurePtr entropic_var(double alpha) { return std::make_shared<EntropicVaR>(alpha); }

}  // namespace tailfolio
