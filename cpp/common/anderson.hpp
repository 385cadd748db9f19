#pragma once

#include "common/types.hpp"

namespace tailfolio {

// Anderson acceleration of a fixed-point iteration x <- F(x). The caller judges each extrapolated
// point, and calls restart() after rejecting one.
class Anderson {
 public:
  void restart() { seen_ = 0; }

  // Given F(x) and the residual F(x) - x in comparable units, writes the next point to `next`.
  // False if that is just F(x).
  bool extrapolate(const Vector& image, const Vector& residual, Vector& next);

 private:
  static constexpr Index kDepth = 6;
  Index seen_ = 0;
  Vector last_image_, last_residual_;
  Matrix image_changes_, residual_changes_;
  Eigen::Matrix<double, kDepth, kDepth> gram_, factor_;
  Eigen::Matrix<double, kDepth, 1> mix_;
};

}  // namespace tailfolio
