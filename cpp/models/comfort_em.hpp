#pragma once

#include "common/anderson.hpp"
#include "models/comfort.hpp"
#include "models/em.hpp"
#include "models/garch.hpp"

namespace tailfolio {

// The COMFORT estimator on one window: a fixed point of
//   row weights -> GARCH by asset -> location -> correlation -> mixing law -> row weights.
// The GARCH step ignores the correlation, so the likelihood need not rise at every iteration, and
// extrapolations are judged by their residual.
class ComfortEm {
 public:
  explicit ComfortEm(const ComfortOptions& options) : options_(options) {}

  // Nothing but storage carries over from one run to the next. With a `guide`, another fit of the
  // same window, mu is held where the guide has it.
  EmOutcome run(const Window& window, const ComfortEm* guide = nullptr);
  Fit result() const;
  // `rows` may include rows that the fit left out.
  ComfortReport report(const Indices& rows) const;

 private:
  EmOutcome run_gaussian();
  EmOutcome run_mixture();
  // Applies the map to state_, and returns the size of the change; infinite on a collapse.
  double iterate();
  // The same, but from the last image if the change has grown.
  double iterate_from_extrapolation(double former_change);
  // Whether mu is beside a row under a law whose density has a cusp there.
  bool on_cusp() const;
  // From the weights and the scales: the correlation, then the rows' distances under it.
  bool correlate();
  bool measure_distances();
  // Updates the mixing law and the weights, and writes the new state to image_.
  bool expect();
  Gig normalised_law() const;
  double log_likelihood() const;

  ComfortOptions options_;
  Indices rows_, columns_;
  GarchMargins margins_;
  std::unique_ptr<MixingFit> mixing_;  // none for the Gaussian
  Anderson anderson_;
  RowWeights weights_;
  Panel deskewed_;
  // The state is (log E[1/G], mu), followed in a skewed fit by (log E[G], gamma).
  Vector state_, image_, residual_, former_image_;
  Vector distances_, skew_distances_, padded_weights_, zeros_;
  Matrix correlation_, skew_scatter_, factor_, upper_, former_parameters_;
  bool location_held_ = false, converged_ = false;
  Index iterations_ = 0;
};

}  // namespace tailfolio
