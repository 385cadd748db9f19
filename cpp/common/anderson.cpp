#include "common/anderson.hpp"

#include <algorithm>

#include "common/linalg.hpp"

namespace tailfolio {
namespace {

// change = now - last, and then last = now, in one pass.
void advance(const Vector& now, Vector& last, double* change) {
  const Index size = now.size();
  const double* source = now.data();
  double* kept = last.data();
#pragma omp simd
  for (Index i = 0; i < size; ++i) {
    change[i] = source[i] - kept[i];
    kept[i] = source[i];
  }
}

}  // namespace

bool Anderson::extrapolate(const Vector& image, const Vector& residual, Vector& next) {
  const Index depth = std::min(seen_, kDepth);
  image_changes_.resize(image.size(), kDepth);
  residual_changes_.resize(residual.size(), kDepth);
  if (depth > 0) {
    const Index slot = (seen_ - 1) % kDepth;
    advance(image, last_image_, &image_changes_(0, slot));
    advance(residual, last_residual_, &residual_changes_(0, slot));
    for (Index k = 0; k < depth; ++k) {
      gram_(k, slot) = gram_(slot, k) = residual_changes_.col(k).dot(residual_changes_.col(slot));
      mix_[k] = residual_changes_.col(k).dot(residual);
    }
  } else {
    last_image_ = image;
    last_residual_ = residual;
  }
  ++seen_;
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
