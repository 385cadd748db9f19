#pragma once

#include <cstdint>
#include <utility>

#include "common/anderson.hpp"
#include "models/em_rows.hpp"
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

// The mixture with these parameters, rescaled to E[G] = 1. `lower` is a triangle of its sigma.
DistributionPtr unit_mixture(const Gig& law, Vector mu, const Matrix& lower, const Vector& gamma);

// Accelerated ECME for independent generalized hyperbolic rows. An iteration goes from the
// parameters to each row's weight E[1/G | row], and back. The parts for a shrunk fit are in
// em_shrinkage.cpp.
class Em {
 public:
  // Starts from the sample's mean and covariance. With shrinkage no two rows may be the same.
  Em(const EmOptions& options, const Window& window, double shrinkage = 0);

  void hold_location(const Vector& mu);

  EmOutcome run();
  Vector location() const { return rows_.origin() + state_.head(n_); }
  // The log-likelihood is for weights that sum to one. It means nothing with shrinkage.
  Fit result() const;

  // The rows under their last masses, and the law of G on that scale. Taking them spoils the fit.
  EmRows take_rows() { return std::move(rows_); }
  const Gig& law() const { return mixing_.law(); }

  // With the weights of a symmetric shrunk fit, the shrinkage under which each row is best
  // predicted by the others. This spoils the fit.
  double best_shrinkage();

 private:
  // The parameters are (mu - origin, gamma, the lower triangle of sigma by columns). This is where
  // column j starts, at its diagonal entry.
  Index column_at(Index j) const { return 2 * n_ + j * (2 * n_ + 1 - j) / 2; }
  // Writes the lower triangle of sigma at the state.
  void unpack(Matrix& lower) const;
  // The roots of the diagonal of sigma.
  Vector scales(const Vector& parameters) const;
  const Vector& probabilities() const { return rows_.panel().probabilities(); }
  Index count() const { return rows_.panel().rows(); }

  // Finds the rows' distances at the state. False if sigma is singular.
  bool find_distances();
  // The mean log-likelihood at the state, after updating the mixing law; not finite if singular.
  double expect();
  // Finds EM's next weights, in plain_log_weights_.
  void reweigh();
  // Moves log_weights_ to them, or beyond them, in which case it returns true.
  bool extrapolate_weights();
  // Writes the parameters that log_weights_ imply to image_.
  void maximise();
  // Fills residual_ with the scaled change from state_ to image_, and returns its size.
  double measure_change();

  void shrink_skew(Eigen::Ref<Vector> gamma) const;
  void shrink_correlations();
  // Fills held_out_ with each row's distance under the fit to the others. Returns the mean change
  // that leaving a row out makes to log det sigma.
  double hold_out();
  double mean_log_held_out() const;

  EmOptions options_;
  double shrinkage_;
  Index n_;
  // Whether to accelerate the T weights, or else the N^2 / 2 parameters.
  bool by_weights_;
  EmRows rows_;
  MixingFit mixing_;
  Anderson anderson_;
  Vector state_, image_, residual_, shift_, whitened_skew_;
  Vector log_weights_, plain_log_weights_, masses_, step_, held_out_;
  Matrix factor_, upper_;
  Gig fitted_law_{};
  double spread_ = 1;     // the mean of E[G | row] - 1 / E[1/G | row]
  double overshoot_ = 0;  // how many times too long the held-out distances are; 0 until known
  double log_determinant_ = 0, log_likelihood_ = 0;
  bool location_held_ = false;
  bool converged_ = false;
  Index iterations_ = 0;
};

}  // namespace tailfolio
