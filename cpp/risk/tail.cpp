// Value at risk and expected shortfall, for the distributions that have a law.
#include <utility>

#include "common/error.hpp"
#include "distributions/empirical.hpp"
#include "distributions/mixture.hpp"
#include "distributions/mixture_tail.hpp"
#include "moments/covariance.hpp"
#include "risk/historical.hpp"
#include "risk/moment_objective.hpp"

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
    return bind_mixture(mixture(distribution));
  }

  Geometry geometry(const Distribution& distribution) const override {
    if (scenarios(distribution)) return shortfall_ ? Geometry::kScenarios : Geometry::kRagged;
    return shortfall_ || !mixture(distribution).skewed() ? Geometry::kConvex : Geometry::kNonConvex;
  }

  std::optional<ScenarioTail> scenarios(const Distribution& distribution) const override {
    const auto* sample = dynamic_cast<const EmpiricalDistribution*>(&distribution);
    if (sample == nullptr) return std::nullopt;
    return ScenarioTail{sample->centred(),
                        use_mean_ ? sample->mean() : Vector::Zero(sample->assets()), alpha_};
  }

 private:
  const MixtureDistribution& mixture(const Distribution& distribution) const {
    const auto* law = dynamic_cast<const MixtureDistribution*>(&distribution);
    if (law == nullptr) {
      fail(Fault::kInput, shortfall_ ? "ExpectedShortfall" : "ValueAtRisk",
           " needs a sample or a law with known quantiles, and this distribution gives only "
           "moments; use ",
           shortfall_ ? "ModifiedES" : "ModifiedVaR",
           ", or the Empirical, Gaussian, GHyp or Comfort model");
    }
    return *law;
  }

  // The risk is s h(a / s) - mu'w, with s^2 = w' sigma w and a = gamma'w. Without skew, h is one
  // number for all portfolios.
  std::unique_ptr<Objective> bind_mixture(const MixtureDistribution& law) const {
    if (shortfall_) law.require_order(1);
    const double power = shortfall_ ? (law.skewed() ? 1 : 0.5) : 0;
    auto profile = [tail = MixtureTail(law.mixing(), alpha_, power),
                    shortfall = shortfall_](double skew) mutable -> SkewProfile {
      if (shortfall) return tail.expected_shortfall(skew);
      const SkewProfile q = tail.quantile(skew);
      return {-q.value, -q.first, -q.second};
    };
    MomentFormula f{Orders::only(2), {}};
    f.drift = use_mean_ ? law.mu() : Vector(law.mu() - law.mean());
    if (law.skewed()) {
      f.exposure = law.gamma();
      f.formula = [profile](const MomentJets& m) mutable {
        const Jet scale = sqrt(m.m2);
        if (!(scale.value > 0)) return sqrt(m.m2);
        const Jet skew = m.exposure / scale;
        const SkewProfile h = profile(skew.value);
        return scale * skew.apply(h.value, h.first, h.second);
      };
    } else {
      f.formula = [constant = profile(0).value](const MomentJets& m) {
        return constant * sqrt(m.m2);
      };
    }
    return moment_objective(covariance_moments(law.sigma()), std::move(f));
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
