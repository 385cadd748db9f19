#include "common/anderson.hpp"

#include <algorithm>

#include "common/linalg.hpp"

namespace tailfolio {

bool Anderson::extrapolate(const Vector& image, const Vector& residual, Vector& next) {
  const Index depth = std::min(seen_, kDepth);
  image_changes_.resize(image.size(), kDepth);
  residual_changes_.resize(residual.size(), kDepth);
  if (depth > 0) {
    const Index slot = (seen_ - 1) % kDepth;
    image_changes_.col(slot) = image - last_image_;
    residual_changes_.col(slot) = residual - last_residual_;
    for (Index k = 0; k < depth; ++k) {
      gram_(k, slot) = gram_(slot, k) = residual_changes_.col(k).dot(residual_changes_.col(slot));
      mix_[k] = residual_changes_.col(k).dot(residual);
    }
  }
  ++seen_;
  last_image_ = image;
  last_residual_ = residual;
  next = image;
  if (depth == 0) return false;
  auto factor = factor_.topLeftCorner(depth, depth);
  factor = gram_.topLeftCorner(depth, depth);
  factor.diagonal() *= 1 + 1e-10;
  if (!cholesky(factor)) return false;
  cholesky_solve(factor, mix_.head(depth));
  next.noalias() -= image_changes_.leftCols(depth) * mix_.head(depth);
  return true;
}

}  // namespace tailfolio
