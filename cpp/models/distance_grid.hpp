#pragma once

#include "common/types.hpp"

namespace tailfolio {

// Stands in a few dozen Chebyshev nodes for all T squared distances Q. The Bessel terms of the
// likelihood are analytic in log(chi + Q), so sums over the rows become weighted sums over the
// nodes, and values at the rows come by interpolation, both to about eleven digits.
class DistanceGrid {
 public:
  // The rows count in proportion to the leading entries of `probabilities`, or all the same. Either
  // way the nodes' weights sum to the number of rows.
  void assign(const Eigen::Ref<const Vector>& distances, double chi,
              const Vector& probabilities = {});

  const Vector& nodes() const { return nodes_; }
  const Vector& weights() const { return weights_; }
  // Given f at the nodes, f at each row.
  void interpolate(const Vector& values, Eigen::Ref<Vector> out);
  // The mean over the rows of log((chi + Q) / (chi + the least Q)).
  double mean_log_excess() const { return mean_log_excess_; }

 private:
  Vector nodes_, weights_, coefficients_;
  Matrix cosines_;  // T_k at node j
  Eigen::ArrayXd positions_, counts_, series_;
  double mean_log_excess_ = 0;
};

}  // namespace tailfolio
