// Value at risk and expected shortfall, for the distributions that have a law.
#include <utility>

#include "distributions/mixture_tail.hpp"
#include "risk/historical.hpp"
#include "risk/laws.hpp"

namespace tailfolio {
namespace {

class TailMeasure final : public Measure {
 public:
  TailMeasure(bool shortfall, double alpha, bool use_mean)
      : shortfall_(shortfall), alpha_(alpha), use_mean_(use_mean) {}

  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    if (auto tail = scenarios(distribution)) {
      return shortfall_ ? historical_shortfall(std::move(*tail))
                        : historical_quantile(std::move(*tail));
    }
    const MixtureDistribution& law = mixture(distribution);
    return bind_mixture(law, use_mean_ ? law.mu() : Vector(law.mu() - law.mean()));
  }

  Geometry geometry(const Distribution& distribution) const override {
    if (scenarios(distribution)) return shortfall_ ? Geometry::kScenarios : Geometry::kRagged;
    return shortfall_ || !mixture(distribution).skewed() ? Geometry::kConvex : Geometry::kNonConvex;
  }

  std::optional<Scenarios> scenarios(const Distribution& distribution) const override {
    auto rows = sample_rows(distribution, Scenarios::Kind::kShortfall, use_mean_);
    if (rows) rows->alpha = alpha_;
    return rows;
  }

  std::optional<Gauge> gauge(const Distribution& distribution) const override {
    const MixtureDistribution& law = mixture(distribution);
    // A symmetric law has a centre even where it has no mean.
    const Vector centre = law.skewed() ? law.mean() : law.mu();
    return Gauge{bind_mixture(law, law.mu() - centre), use_mean_ ? Vector(-centre) : Vector()};
  }

  bool monotone() const override { return use_mean_; }

  std::string obstacle() const override {
    return "historical ValueAtRisk depends on a single row and cannot be optimised; use "
           "ExpectedShortfall or ModifiedVaR, or a Gaussian or GHyp model";
  }

 private:
  const MixtureDistribution& mixture(const Distribution& distribution) const {
    return shortfall_ ? require_mixture(distribution, "ExpectedShortfall", "ModifiedES")
                      : require_mixture(distribution, "ValueAtRisk", "ModifiedVaR");
  }

  std::unique_ptr<Objective> bind_mixture(const MixtureDistribution& law, Vector drift) const {
    if (shortfall_) law.require_order(1);
    const double power = shortfall_ ? (law.skewed() ? 1 : 0.5) : 0;
    auto profile = [tail = MixtureTail(law.mixing(), alpha_, power),
                    shortfall = shortfall_](double skew) mutable -> SkewProfile {
      if (shortfall) return tail.expected_shortfall(skew);
      const SkewProfile q = tail.quantile(skew);
      return {-q.value, -q.first, -q.second};
    };
    return scaled_profile(law, std::move(profile), std::move(drift));
  }

  bool shortfall_;
  double alpha_;
  bool use_mean_;
};

}  // namespace

MeasurePtr expected_shortfall(double alpha, bool use_mean) {
  return std::make_shared<TailMeasure>(true, alpha, use_mean);
}

MeasurePtr value_at_risk(double alpha, bool use_mean) {
  return std::make_shared<TailMeasure>(false, alpha, use_mean);
}

}  // namespace tailfolio
