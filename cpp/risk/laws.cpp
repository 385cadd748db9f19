#include "risk/laws.hpp"

#include <utility>

#include "common/error.hpp"
#include "distributions/blend.hpp"
#include "moments/covariance.hpp"
#include "risk/moment_objective.hpp"

namespace tailfolio {

std::optional<Scenarios> sample_rows(const Distribution& distribution, Scenarios::Kind kind,
                                     bool use_mean) {
  const auto* sample = sample_of(distribution);
  if (sample == nullptr) return std::nullopt;
  return Scenarios{&sample->centred(), use_mean ? sample->mean() : Vector::Zero(sample->assets()),
                   kind};
}

const MixtureDistribution& require_mixture(const Distribution& distribution, const char* measure,
                                           const char* substitute) {
  const auto* law = dynamic_cast<const MixtureDistribution*>(&distribution);
  if (law == nullptr) {
    fail(Fault::kInput, measure,
         " needs a sample or a law with known quantiles, and this distribution gives only "
         "moments; use ",
         substitute, ", or the Empirical, Gaussian, GHyp or Comfort model, or Simulated(model)");
  }
  return *law;
}

std::unique_ptr<Objective> scaled_profile(const MixtureDistribution& law,
                                          std::function<SkewProfile(double)> profile,
                                          Vector drift) {
  MomentFormula f{Orders::only(2), {}};
  f.drift = std::move(drift);
  if (law.skewed()) {
    f.exposure = law.gamma();
    f.formula = [profile = std::move(profile)](const MomentJets& m) {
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

}  // namespace tailfolio
