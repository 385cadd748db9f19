#pragma once

#include <vector>

#include "common/window.hpp"
#include "models/garch_search.hpp"

namespace tailfolio {

// A Gaussian prior on a point, as a term of its loss.
struct GarchPrior {
  GarchPoint centre;
  GarchMatrix precision;

  double penalty(const GarchPoint& point) const;
  void add_to(const GarchPoint& point, GarchExpansion& expansion) const;
};

// The GARCH(1,1) or GJR recursions of all assets. Each asset is centred and divided by its sample
// standard deviation, and parameters are in those units unless a comment says otherwise.
class GarchMargins {
 public:
  static constexpr Index kGamma = kGarchSize;  // the column of gamma in parameters()

  explicit GarchMargins(bool leverage) : leverage_(leverage) {}

  // Takes the returns of a window, and puts the parameters at a fixed start.
  void assign(const Window& window);
  // Makes room for a table of this shape, puts the parameters at the start and drops any prior.
  void restart(Index row_count, Index asset_count);
  // Takes series of that shape whose mean is known to be zero, and keeps the parameters.
  void assign_series(const Panel& series);
  Index rows() const { return residuals_.rows(); }
  Index assets() const { return residuals_.cols(); }

  // Fit the recursions, and without weights mu too, by the GarchSearch of the same name.
  // The result tells whether some asset moved to another summit.
  void refine(const RowWeights* weights, double settle);
  bool explore(const RowWeights* weights);
  bool revisit(const RowWeights* weights);

  // Adds a vague prior, which settles beta where the data say nothing of it.
  void regularise();
  // Sets a prior that draws alpha, beta and fall towards their medians over the assets, and moves
  // them there. Returns the share of the way that it will hold them, which is as much of their
  // scatter as noise explains. Needs the vague prior, common scales and a filter() under them.
  double pool(const RowWeights& weights);

  // Runs the recursions. Then, at those scales, sets whichever of mu and gamma is free to its
  // weighted least-squares value, and standardises the returns.
  void filter(const RowWeights& weights, bool free_mu, bool free_gamma);
  // (y - mu) / s and, if gamma is free, gamma / s.
  const Panel& residuals() const { return residuals_; }
  const Panel& skews() const { return skews_; }
  // The sum over the rows of log s for each asset, in the returns' own unit.
  const Vector& log_scales() const { return log_scales_; }
  // s in the returns' own unit, for a row or for the period after the last.
  double scale(Index row, Index asset) const;
  // Throws if a scale has shrunk to nothing on a run of equal returns.
  void require_live_scales() const;
  // Whether the asset's last few returns are all equal, which drags its forecast down.
  bool ends_stale(Index asset) const;

  // One asset a row: its GarchPoint, then gamma.
  Matrix& parameters() { return parameters_; }
  const Matrix& parameters() const { return parameters_; }
  // The same as mu, omega, the reaction to a gain, beta, what a loss adds to it, and gamma.
  Matrix parameters_in_own_unit() const;
  bool converged(Index asset) const { return searches_[asset].best().converged; }

 private:
  GarchPoint point(Index asset) const { return parameters_.row(asset).head<kGarchSize>(); }
  void set_point(Index asset, const GarchPoint& point) {
    parameters_.row(asset).head<kGarchSize>() = point;
  }
  void fill_blocks();
  GarchPrior vague_prior() const;
  // The variance of an asset's weighted squared shocks, which is 2 if they are Gaussian.
  double ratio_variance(const RowWeights& weights, Index asset) const;
  // Each asset's expected Hessian at its point, without the prior.
  std::vector<GarchMatrix> information(const RowWeights& weights);
  // Calls work(block, first asset, points, gamma) for each block, which costs about `passes`.
  template <class Work>
  void for_each_block(Index passes, const Work& work);
  // Runs the searches that have been started.
  bool search(const RowWeights* weights, Index passes);

  bool leverage_;
  Panel centred_, residuals_, skews_;
  Vector origins_, units_, log_scales_;
  Matrix parameters_;
  std::vector<GarchBlock> blocks_;
  std::vector<GarchSearch> searches_;
  std::vector<GarchPrior> priors_;  // none, or one for each asset
};

}  // namespace tailfolio
