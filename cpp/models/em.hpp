#pragma once

#include <cstdint>

#include "common/anderson.hpp"
#include "models/mixing.hpp"
#include "models/model.hpp"

namespace tailfolio {

struct EmOptions {
  Family family;
  bool skewed;
  Index max_iterations;
  double tolerance;  // on an iteration's change of any parameter, in units of the assets' scales
};

// kCollapsed: the likelihood is unbounded. kSingular: it rises as gamma G takes over the whole
// variance of some portfolio, and leaves Sigma singular.
enum class EmOutcome : std::uint8_t { kConverged, kIterationLimit, kCollapsed, kSingular };

// Accelerated ECME for independent generalized hyperbolic rows.
class Em {
 public:
  // Starts from the sample's mean and covariance.
  Em(const EmOptions& options, const Window& window);

  // Takes a new window of the same assets, keeping the parameters as the start.
  void move_to(const Window& window);
  void hold_location(const Vector& mu);

  EmOutcome run();
  Vector location() const { return origin_ + state_.head(n_); }
  Fit result() const;

 private:
  // The state is (mu - origin, gamma, vec sigma).
  Eigen::Map<const Matrix> sigma() const { return {state_.data() + 2 * n_, n_, n_}; }

  // The likelihood at the state, after updating the mixing law; not finite if sigma is singular.
  double expect();
  void maximise();
  // Fills residual_ with the scaled change from state_ to image_, and returns its size.
  double measure_change();

  EmOptions options_;
  Index n_;
  Indices columns_;
  Panel centred_;
  MixingFit mixing_;
  Anderson anderson_;
  Vector origin_, state_, image_, residual_, shift_, whitened_skew_, distances_, weights_, pull_,
      units_;
  Matrix factor_, upper_, scatter_;
  Gig fitted_law_{};
  bool location_held_ = false;
  bool converged_ = false;
  double log_likelihood_ = 0;
  Index iterations_ = 0;
};

}  // namespace tailfolio
