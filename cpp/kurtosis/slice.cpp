#include "kurtosis/slice.hpp"

#include "kurtosis/lane_math.hpp"

namespace tailfolio {
namespace {

// Newton's method ends in a few steps. The rest are for the bisections that guard it.
constexpr int kProjectionSteps = 100;

}  // namespace

Slice::Slice(const Vector& scales, const Vector& lower, const Vector& upper)
    : scales_(scales), normal_(Vector::Ones(scales.size())), lower_(lower), upper_(upper) {
  // Scaling a portfolio does not change its shape, so a plain simplex may be drawn in x instead.
  const bool plain = lower.isZero(0) && (upper.array() == 0 || upper.array() >= 1).all();
  if (plain) return;
  const Vector relative = scales / scales.mean();
  normal_ = relative.cwiseInverse();
  lower_ = lower.cwiseProduct(relative);
  upper_ = upper.cwiseProduct(relative);
}

// The answer is clamp(y - shift * normal), whose excess over the budget is piecewise linear and
// falling in the shift.
void Slice::project(double* points) const {
  const Index n = normal_.size();
  const double* normal = normal_.data();
  const double* lower = lower_.data();
  const double* upper = upper_.data();
  const Lanes zero{};
  Lanes low = zero + kInfinity;
  Lanes high = zero - kInfinity;
  Lanes shift = zero - 1;
  Lanes size = zero + 1;
  double squares = 0;
  for (Index i = 0; i < n; ++i) {
    const Lanes y = load(points + i * kTileWidth);
    const double inverse = 1 / normal[i];
    low = lesser(low, (y - upper[i]) * inverse);
    high = greater(high, (y - lower[i]) * inverse);
    shift += y * normal[i];
    size += magnitude(y) * normal[i];
    squares += square(normal[i]);
  }
  shift /= squares;
  const Lanes tolerance = 8 * kEpsilon * size;

  for (int step = 0; step < kProjectionSteps; ++step) {
    Lanes excess = zero - 1;
    Lanes slope = zero;
    for (Index i = 0; i < n; ++i) {
      const Lanes y = load(points + i * kTileWidth) - shift * normal[i];
      const Lanes x = lesser(greater(y, zero + lower[i]), zero + upper[i]);
      excess += x * normal[i];
      slope += x == y ? zero + square(normal[i]) : zero;
    }
    const Lanes miss = greater(magnitude(excess) - tolerance, zero);
    if (sum(miss) == 0) break;
    low = excess > 0 ? greater(low, shift) : low;
    high = excess > 0 ? high : lesser(high, shift);
    const Lanes newton = shift + excess / slope;
    const Lanes middle = (low + high) / 2;
    const Lanes next = newton > low ? (newton < high ? newton : middle) : middle;
    shift = miss > 0 ? next : shift;  // a finished lane stays put, whatever its neighbours need
  }
  for (Index i = 0; i < n; ++i) {
    const Lanes y = load(points + i * kTileWidth) - shift * normal[i];
    store(points + i * kTileWidth, lesser(greater(y, zero + lower[i]), zero + upper[i]));
  }
}

void Slice::spread(double* points) const {
  Lanes total{};
  for (Index i = 0; i < normal_.size(); ++i) {
    if (lower_[i] < upper_[i]) total += load(points + i * kTileWidth) * normal_[i];
  }
  const Lanes scale = total > 0 ? (1 - normal_.dot(lower_)) / total : total;
  for (Index i = 0; i < normal_.size(); ++i) {
    store(points + i * kTileWidth, lower_[i] + scale * load(points + i * kTileWidth));
  }
  project(points);
}

void Slice::to_weights(const Matrix& batch, Index row, Eigen::Ref<Vector> w) const {
  double total = 0;
  for (Index i = 0; i < w.size(); ++i) total += w[i] = batch(row, i) / scales_[i];
  w /= total;
}

}  // namespace tailfolio
