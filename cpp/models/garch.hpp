#pragma once

#include <vector>

#include "common/window.hpp"
#include "models/garch_search.hpp"

namespace tailfolio {

// The GARCH(1,1) recursions of all assets. Each asset is centred and divided by its sample standard
// deviation, and parameters are in those units unless a comment says otherwise.
class GarchMargins {
 public:
  // Takes the returns of a window, and puts the parameters at a fixed start.
  void assign(const Window& window);
  Index rows() const { return centred_.rows(); }
  Index assets() const { return centred_.cols(); }

  // Fit omega, alpha and beta, and without weights mu too, by the GarchSearch of the same name.
  // The result tells whether some asset moved to another summit.
  void refine(const RowWeights* weights, double settle);
  bool explore(const RowWeights* weights);
  bool revisit(const RowWeights* weights);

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

  // One asset a row: mu, omega, alpha, beta, gamma.
  Matrix& parameters() { return parameters_; }
  const Matrix& parameters() const { return parameters_; }
  Matrix parameters_in_own_unit() const;
  bool converged(Index asset) const { return searches_[asset].best().converged; }

 private:
  GarchPoint point(Index asset) const { return parameters_.row(asset).head<4>(); }
  // Calls work(block, first asset, points, gamma) for each block, which costs about `passes`.
  template <class Work>
  void for_each_block(Index passes, const Work& work);
  // Runs the searches that have been started.
  bool search(const RowWeights* weights, Index passes);

  Panel centred_, residuals_, skews_;
  Vector origins_, units_, log_scales_;
  Matrix parameters_;
  std::vector<GarchBlock> blocks_;
  std::vector<GarchSearch> searches_;
};

}  // namespace tailfolio
