#pragma once

#include "common/anderson.hpp"
#include "models/comfort.hpp"
#include "models/comfort_dcc.hpp"
#include "models/em.hpp"

namespace tailfolio {

// The law of G given a row of so many assets.
Gig law_given_row(const Gig& law, Index assets, double distance, double skew_distance);

// The COMFORT estimator on one window: a fixed point of
//   row weights -> GARCH by asset -> location -> correlation -> mixing law -> row weights.
// The GARCH step ignores the correlation, so the likelihood need not rise at every iteration, and
// extrapolations are judged by their residual. A dynamic fit also updates its common scales after
// the correlation, and ends by shrinking the correlation and fitting a Dcc.
class ComfortEm {
 public:
  explicit ComfortEm(const ComfortOptions& options)
      : options_(options), margins_(options.leverage) {}

  // Nothing but storage carries over from one run to the next. With a `guide`, another fit of the
  // same window, mu is held where the guide has it.
  EmOutcome run(const Window& window, const ComfortEm* guide = nullptr);
  Fit result() const;
  // `rows` may include rows that the fit left out.
  ComfortReport report(const Indices& rows) const;
  void add_likelihoods(ComfortReport& report) const;

 private:
  EmOutcome run_gaussian();
  EmOutcome run_fixed_point();
  // The steps that wait until the change is small. True if the GARCH parameters jumped.
  bool search_margins(double change);
  void fit_dynamic_correlation(CommonScales& common);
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
  // The residuals, less their expected skew.
  const Panel& shocks() const { return options_.skewed ? deskewed_ : margins_.residuals(); }
  // With E[G] = 1; none for the Gaussian.
  std::optional<Gig> normalised_law() const;
  // The log density of all rows, given the sum of their log determinants and of z' C^-1 gamma.
  double log_likelihood(Index assets, const Vector& distances, const Vector& skew_distances,
                        double log_determinants, double cross_products) const;

  ComfortOptions options_;
  Indices rows_, columns_;
  GarchMargins margins_;
  std::unique_ptr<MixingFit> mixing_;   // none for the Gaussian
  std::optional<CommonScales> common_;  // these two only in a dynamic fit of several assets
  std::optional<Dcc> dcc_;
  Anderson anderson_;
  RowWeights weights_;
  Panel deskewed_;
  // The state is (log E[1/G], mu), followed in a skewed fit by (log E[G], gamma), and in a
  // dynamic one by that of the common scales.
  Vector state_, image_, residual_, former_image_;
  Vector distances_, skew_distances_, padded_weights_, zeros_;
  Matrix correlation_, skew_scatter_, factor_, upper_, former_parameters_;
  bool location_held_ = false, converged_ = false;
  Index iterations_ = 0, searches_left_ = 0, common_offset_ = 0;
  double pooling_ = 0;
};

}  // namespace tailfolio
