#include "models/garch_climb.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {
namespace {

constexpr double kLeastOmega = 1e-10;
constexpr double kMostAlpha = 1 - 1e-9;  // at 1 the coordinate of beta would have no meaning
constexpr Index kMostPasses = 300;

using FreeSet = std::array<bool, kGarchSize>;

// x <- a^-1 x on the free coordinates, and 0 on the others. False unless a is positive definite
// there. A call of the general factorisation would cost as much as the asset's share of a pass.
bool solve_free(GarchMatrix a, const FreeSet& free, GarchPoint& x) {
  GarchPoint inverse_pivots = GarchPoint::Zero();
#pragma GCC unroll 5
  for (int j = 0; j < kGarchSize; ++j) {
    if (!free[j]) continue;
    if (!(a(j, j) > 0)) return false;
    inverse_pivots[j] = 1 / a(j, j);
#pragma GCC unroll 4
    for (int i = j + 1; i < kGarchSize; ++i) {
      const double factor = a(i, j) * inverse_pivots[j];
      x[i] -= factor * x[j];
#pragma GCC unroll 4
      for (int k = j + 1; k <= i; ++k) a(i, k) -= factor * a(k, j);
    }
  }
#pragma GCC unroll 5
  for (int j = kGarchSize - 1; j >= 0; --j) {
#pragma GCC unroll 4
    for (int i = j + 1; i < kGarchSize; ++i) x[j] -= a(i, j) * x[i];
    x[j] *= inverse_pivots[j];
  }
  return true;
}

// Descends the quadratic model from zero within [low, high], pinning each bound that it meets.
GarchPoint descend_in_box(const GarchMatrix& curvature, const GarchPoint& gradient,
                          const GarchPoint& low, const GarchPoint& high, FreeSet free,
                          GarchPoint direction) {
  GarchPoint step = GarchPoint::Zero();
  while (true) {
    double reach = 1;
    int blocked = -1;
    for (int i = 0; i < kGarchSize; ++i) {
      const double room = (direction[i] < 0 ? low[i] : high[i]) - step[i];
      if (direction[i] == 0 || !(room / direction[i] < reach)) continue;
      reach = room / direction[i];
      blocked = i;
    }
    step += reach * direction;
    if (blocked < 0) return step;
    step[blocked] = direction[blocked] < 0 ? low[blocked] : high[blocked];
    free[blocked] = false;
    direction = -gradient - curvature * step;
    if (!solve_free(curvature, free, direction)) return step;
  }
}

GarchPoint lowest_point() { return {-kInfinity, kLeastOmega, 0, 0, 0}; }

}  // namespace

GarchClimb::GarchClimb(bool leverage) {
  const double most_fall = leverage ? kMostAlpha / 2 : 0;
  highest_ = {kInfinity, kInfinity, kMostAlpha - most_fall, 1, most_fall};
}

GarchPoint GarchClimb::into_box(const GarchPoint& point) const {
  return point.cwiseMax(lowest_point()).cwiseMin(highest_);
}

void GarchClimb::start(const GarchPoint& point, Index rows, double settle) {
  base_ = point;
  base_[3] /= 1 - std::min(point[2] + point[4], kMostAlpha);
  step_.setZero();
  base_loss_ = kInfinity;
  gain_ = fraction_ = 0;
  settle_ = settle;
  least_decay_ = 1 / static_cast<double>(rows);
  passes_ = 0;
  newton_ = converged_ = false;
}

GarchPoint GarchClimb::point() const {
  GarchPoint point = into_box(base_ + fraction_ * step_);
  point[3] *= 1 - point[2] - point[4];
  return point;
}

bool GarchClimb::advance(const GarchExpansion& here) {
  if (here.loss <= base_loss_ - 1e-4 * fraction_ * gain_) {
    base_ = into_box(base_ + fraction_ * step_);
    base_loss_ = here.loss;
    fraction_ = 1;
    plan_step(here);
    converged_ = gain_ < (newton_ ? settle_ : 1e-10);
    if (converged_ && newton_) return false;
  } else {
    fraction_ *= 0.3;
    newton_ = false;
    converged_ = fraction_ * gain_ < 1e-11 && gain_ < 1e-5;  // lost in the rounding of the loss
  }
  if (!converged_ && fraction_ > 1e-12 && ++passes_ < kMostPasses) return true;
  gain_ = fraction_ = 0;
  return false;
}

void GarchClimb::plan_step(const GarchExpansion& here) {
  const auto to_box = [&](auto&& by_alpha, auto&& by_beta, auto&& by_fall) {
    by_alpha -= base_[3] * by_beta;
    by_fall -= base_[3] * by_beta;
    by_beta *= 1 - base_[2] - base_[4];
  };
  GarchPoint gradient = here.gradient;
  GarchMatrix hessian = here.hessian;
  GarchMatrix expected = here.expected_hessian;
  to_box(gradient[2], gradient[3], gradient[4]);
  for (GarchMatrix* matrix : {&hessian, &expected}) {
    to_box(matrix->col(2), matrix->col(3), matrix->col(4));
    to_box(matrix->row(2), matrix->row(3), matrix->row(4));
  }
  for (const int i : {2, 4}) hessian(i, 3) = hessian(3, i) -= here.gradient[3];

  // A step changes the memory of the recursion by a bounded factor, which keeps it in its basin.
  // The loss is far from quadratic as omega or alpha nears zero, so they shrink by degrees.
  const auto shrink = [&](int i) { return -0.7 * base_[i] - 1 / std::sqrt(expected(i, i)); };
  const double decay = 1 - base_[3] + least_decay_;
  const GarchPoint back(-kInfinity, shrink(1), shrink(2), -2 * decay, shrink(4));
  const GarchPoint forth(kInfinity, kInfinity, 0.1 + 2 * base_[2], 2 * decay / 3,
                         0.1 + 2 * base_[4]);
  const GarchPoint low = back.cwiseMax(lowest_point() - base_);
  const GarchPoint high = forth.cwiseMin(highest_ - base_);
  FreeSet free{};
  for (int i = 0; i < kGarchSize; ++i) {
    free[i] = expected(i, i) > 0 && (gradient[i] > 0 ? -low[i] : high[i]) > 1e-14;
  }

  // Where the loss is not convex, lean towards Fisher scoring.
  step_.setZero();
  gain_ = 0;
  newton_ = false;
  for (const double scoring : {0.0, 0.2, 0.5, 0.8, 1.0}) {
    GarchMatrix curvature = (1 - scoring) * hessian + scoring * expected;
    curvature.diagonal() += 1e-11 * expected.diagonal();
    GarchPoint direction = -gradient;
    if (!solve_free(curvature, free, direction)) continue;
    step_ = descend_in_box(curvature, gradient, low, high, free, direction);
    gain_ = -step_.dot(gradient + curvature * step_ / 2);
    newton_ = scoring == 0 && (step_.array() > back.array() && step_.array() < forth.array()).all();
    return;
  }
}

}  // namespace tailfolio
