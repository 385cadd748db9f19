#include "models/garch_climb.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {
namespace {

constexpr double kLeastOmega = 1e-10;
constexpr double kMostAlpha = 1 - 1e-9;  // at 1 the last coordinate would have no meaning
constexpr Index kMostPasses = 300;

using FreeSet = std::array<bool, 4>;

// x <- a^-1 x on the free coordinates, and 0 on the others. False unless a is positive definite
// there. A call of the general factorisation would cost as much as the asset's share of a pass.
bool solve_free(Eigen::Matrix4d a, const FreeSet& free, Eigen::Vector4d& x) {
  Eigen::Vector4d inverse_pivots = Eigen::Vector4d::Zero();
#pragma GCC unroll 4
  for (int j = 0; j < 4; ++j) {
    if (!free[j]) continue;
    if (!(a(j, j) > 0)) return false;
    inverse_pivots[j] = 1 / a(j, j);
#pragma GCC unroll 3
    for (int i = j + 1; i < 4; ++i) {
      const double factor = a(i, j) * inverse_pivots[j];
      x[i] -= factor * x[j];
#pragma GCC unroll 3
      for (int k = j + 1; k <= i; ++k) a(i, k) -= factor * a(k, j);
    }
  }
#pragma GCC unroll 4
  for (int j = 3; j >= 0; --j) {
#pragma GCC unroll 3
    for (int i = j + 1; i < 4; ++i) x[j] -= a(i, j) * x[i];
    x[j] *= inverse_pivots[j];
  }
  return true;
}

// Descends the quadratic model from zero within [low, high], pinning each bound that it meets.
Eigen::Vector4d descend_in_box(const Eigen::Matrix4d& curvature, const Eigen::Vector4d& gradient,
                               const Eigen::Vector4d& low, const Eigen::Vector4d& high,
                               FreeSet free, Eigen::Vector4d direction) {
  Eigen::Vector4d step = Eigen::Vector4d::Zero();
  while (true) {
    double reach = 1;
    int blocked = -1;
    for (int i = 0; i < 4; ++i) {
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

Eigen::Vector4d lowest_point() { return {-kInfinity, kLeastOmega, 0, 0}; }
Eigen::Vector4d highest_point() { return {kInfinity, kInfinity, kMostAlpha, 1}; }

Eigen::Vector4d into_box(const Eigen::Vector4d& point) {
  return point.cwiseMax(lowest_point()).cwiseMin(highest_point());
}

}  // namespace

void GarchClimb::start(const GarchPoint& point, Index rows, double settle) {
  base_ = point;
  base_[3] /= 1 - std::min(point[2], kMostAlpha);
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
  point[3] *= 1 - point[2];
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
  const auto to_box = [&](auto&& by_alpha, auto&& by_beta) {
    by_alpha -= base_[3] * by_beta;
    by_beta *= 1 - base_[2];
  };
  Eigen::Vector4d gradient = here.gradient;
  Eigen::Matrix4d hessian = here.hessian;
  Eigen::Matrix4d expected = here.expected_hessian;
  to_box(gradient[2], gradient[3]);
  for (Eigen::Matrix4d* matrix : {&hessian, &expected}) {
    to_box(matrix->col(2), matrix->col(3));
    to_box(matrix->row(2), matrix->row(3));
  }
  hessian(2, 3) = hessian(3, 2) -= here.gradient[3];

  // A step changes the memory of the recursion by a bounded factor, which keeps it in its basin.
  // The loss is far from quadratic as omega or alpha nears zero, so they shrink by degrees.
  const auto shrink = [&](int i) { return -0.7 * base_[i] - 1 / std::sqrt(expected(i, i)); };
  const double decay = 1 - base_[3] + least_decay_;
  const Eigen::Vector4d back(-kInfinity, shrink(1), shrink(2), -2 * decay);
  const Eigen::Vector4d forth(kInfinity, kInfinity, 0.1 + 2 * base_[2], 2 * decay / 3);
  const Eigen::Vector4d low = back.cwiseMax(lowest_point() - base_);
  const Eigen::Vector4d high = forth.cwiseMin(highest_point() - base_);
  FreeSet free{};
  for (int i = 0; i < 4; ++i) {
    free[i] = expected(i, i) > 0 && (gradient[i] > 0 ? -low[i] : high[i]) > 1e-14;
  }

  // Where the loss is not convex, lean towards Fisher scoring.
  step_.setZero();
  gain_ = 0;
  newton_ = false;
  for (const double scoring : {0.0, 0.2, 0.5, 0.8, 1.0}) {
    Eigen::Matrix4d curvature = (1 - scoring) * hessian + scoring * expected;
    curvature.diagonal() += 1e-11 * expected.diagonal();
    Eigen::Vector4d direction = -gradient;
    if (!solve_free(curvature, free, direction)) continue;
    step_ = descend_in_box(curvature, gradient, low, high, free, direction);
    gain_ = -step_.dot(gradient + curvature * step_ / 2);
    newton_ = scoring == 0 && (step_.array() > back.array() && step_.array() < forth.array()).all();
    return;
  }
}

}  // namespace tailfolio
