#include "kurtosis/langevin.hpp"

#include <algorithm>
#include <cmath>

#include "common/lanes.hpp"
#include "common/parallel.hpp"
#include "kurtosis/batch.hpp"
#include "kurtosis/noise.hpp"
#include "kurtosis/slice.hpp"

namespace tailfolio {
namespace {

// The curvature is of the order of (1 + value) / variance, and a default step is one of these over
// it. Paths take them in turn, since short steps suit rugged problems and long ones flat problems.
constexpr std::array<double, 4> kRelativeSteps{0.2, 1, 0.08, 0.4};
// The default noise in a weight, times the number of assets, at the first step and at the last.
constexpr double kHotNoise = 0.6;
constexpr double kColdNoise = 0.01;
// Below this share of the variance without diversification, the value is rounding noise.
constexpr double kLeastVariance = 1e-6;

// kTileWidth paths that advance together.
class Walkers {
 public:
  Walkers(const BatchPlan& plan, const Slice& slice, const Indices& by_scale,
          const LangevinOptions& options, Index first_path)
      : slice_(slice),
        by_scale_(by_scale),
        options_(options),
        moments_(plan),
        x_(kTileWidth, length(by_scale)) {
    for (Index v = 0; v < kTileVectors; ++v) {
      noise_[v].reset(options.seed, first_path + v * kLanes);
      for (const Index i : by_scale_) store(&x_(v * kLanes, i), noise_[v].exponential());
      slice_.spread(&x_(v * kLanes, 0));
    }
    best_ = x_;
    lowest_.fill(kInfinity);
    for (Index row = 0; row < kTileWidth; ++row) {
      relative_steps_[row] = kRelativeSteps[(first_path + row) % length(kRelativeSteps)];
    }
  }

  // Scores the present points, and moves on with this much noise unless a temperature sets it.
  void advance(double default_noise) {
    moments_.evaluate(x_);
    for (Index v = 0; v < kTileVectors; ++v) advance_lanes(v, default_noise);
  }

  const Matrix& points() const { return x_; }
  const Matrix& best() const { return best_; }
  double lowest(Index row) const { return lowest_[row]; }

 private:
  void advance_lanes(Index vector, double default_noise) {
    const Index row = vector * kLanes;
    const Index end = x_.size();
    double* x = &x_(row, 0);
    const double* second = &moments_.second()(row, 0);
    const double* higher = &moments_.higher()(row, 0);
    const Lanes zero{};
    Lanes variance{}, moment{}, gross{};
    for (Index at = 0; at < end; at += kTileWidth) {
      const Lanes weight = load(x + at);
      variance += weight * load(second + at);
      moment += weight * load(higher + at);
      gross += magnitude(weight);
    }

    // The gradient is pull * (higher - ratio * second).
    const auto risky = variance > kLeastVariance * gross * gross;
    const Lanes inverse = risky ? 1 / variance : zero;
    const Lanes ratio = moment * inverse;
    const bool fourth = options_.order == 4;
    const Lanes value = fourth ? ratio * inverse : ratio * ratio * inverse;
    const Lanes pull = (fourth ? zero + 4 : 6 * ratio) * inverse * inverse;
    keep_if_lower(row, risky ? value : zero + kInfinity);

    // Lengths are relative to the gross position, which is one on the plain simplex.
    const Lanes step = options_.step
                           ? *options_.step * gross * gross
                           : load(&relative_steps_[row]) * variance / (1 + greater(value, zero));
    const Lanes noise = options_.temperature ? square_root(2 * *options_.temperature * step)
                                             : default_noise * gross;
    const Lanes drift = step * pull;
    std::array<Lanes, 2> shocks{};
    for (Index k = 0; k < length(by_scale_); ++k) {
      if (k % 2 == 0) shocks = noise_[vector].normals();
      const Index at = by_scale_[k] * kTileWidth;
      const Lanes slope = load(higher + at) - ratio * load(second + at);
      store(x + at, load(x + at) - drift * slope + noise * shocks[k % 2]);
    }
    slice_.project(x);
  }

  void keep_if_lower(Index row, Lanes value) {
    const Lanes lowest = load(&lowest_[row]);
    const auto lower = value < lowest;
    store(&lowest_[row], lower ? value : lowest);
    const double* x = &x_(row, 0);
    double* best = &best_(row, 0);
    for (Index at = 0, end = x_.size(); at < end; at += kTileWidth) {
      store(best + at, lower ? load(x + at) : load(best + at));
    }
  }

  const Slice& slice_;
  const Indices& by_scale_;  // draws go out in this order, and not in that of the columns
  const LangevinOptions& options_;
  BatchMoments moments_;
  Matrix x_, best_;
  std::array<double, kTileWidth> lowest_{}, relative_steps_{};
  std::array<LaneNoise, kTileVectors> noise_;
};

// The volatilities, with a typical one for an asset that has none and so is pinned.
Vector standard_scales(const Distribution& distribution) {
  const Vector volatilities = distribution.variances().cwiseSqrt();
  const double largest = volatilities.maxCoeff();
  return (volatilities.array() > 1e-12 * largest).select(volatilities, largest > 0 ? largest : 1);
}

}  // namespace

LangevinPaths run_langevin(const Distribution& distribution, const Vector& lower,
                           const Vector& upper, const LangevinOptions& options, Index first,
                           Index count, const Deadline& deadline) {
  const Index n = distribution.assets();
  const BatchPlan plan(distribution, options.order, standard_scales(distribution));
  const Slice slice(plan.scales, lower, upper);
  Indices by_scale = all_indices(n);
  std::stable_sort(by_scale.begin(), by_scale.end(),
                   [&](Index a, Index b) { return plan.scales[a] < plan.scales[b]; });
  const Index points = options.steps + 1;
  const double cooling = std::pow(kColdNoise / kHotNoise, 1 / static_cast<double>(points));
  // Cheap steps read the clock only now and then.
  const Index stride = cheapest_kernel(distribution, options.order).nanoseconds < 1000 ? 64 : 1;

  LangevinPaths paths{Matrix::Zero(n, count), Vector::Constant(count, kInfinity),
                      Matrix::Constant(n, options.trace ? count * points : 0, std::nan(""))};
  parallel_for((count + kTileWidth - 1) / kTileWidth, true, [&](Index batch) {
    if (deadline.passed()) return;
    const Index offset = batch * kTileWidth;
    const Index rows = std::min(kTileWidth, count - offset);
    Walkers walkers(plan, slice, by_scale, options, first + offset);
    double noise = kHotNoise / static_cast<double>(n);
    for (Index point = 0; point < points; ++point, noise *= cooling) {
      for (Index p = 0; p < rows && options.trace; ++p) {
        slice.to_weights(walkers.points(), p, paths.trace.col((offset + p) * points + point));
      }
      walkers.advance(noise);
      if (point % stride != 0) continue;
      check_interrupt();
      if (deadline.passed()) break;
    }
    for (Index p = 0; p < rows; ++p) {
      slice.to_weights(walkers.best(), p, paths.best.col(offset + p));
      paths.values[offset + p] = walkers.lowest(p);
    }
  });
  return paths;
}

}  // namespace tailfolio
