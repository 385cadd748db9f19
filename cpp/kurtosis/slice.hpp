#pragma once

#include "common/types.hpp"

namespace tailfolio {

// The fully invested portfolios of a box, in standard units x = weights * scales: the slice
// normal' x = 1 of the box from `lower` to `upper`. Equal steps in x are equal steps in risk,
// however far apart the volatilities lie.
class Slice {
 public:
  Slice(const Vector& scales, const Vector& lower, const Vector& upper);

  // Moves each of kLanes points to the nearest point of the slice. Their coordinates are
  // kTileWidth apart, as in a batch.
  void project(double* points) const;
  // Turns independent exponentials, laid out likewise, into points spread uniformly over the
  // simplex above the lower bounds, and projects those.
  void spread(double* points) const;
  void to_weights(const Matrix& batch, Index row, Eigen::Ref<Vector> w) const;

 private:
  Vector scales_, normal_, lower_, upper_;
};

}  // namespace tailfolio
