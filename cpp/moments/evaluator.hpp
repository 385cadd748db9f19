#pragma once

#include "common/curvature.hpp"
#include "common/types.hpp"

namespace tailfolio {

// Which central moments are wanted.
struct Orders {
  bool second = false;
  bool third = false;
  bool fourth = false;

  static Orders only(int order) { return {order == 2, order == 3, order == 4}; }
  bool has(int order) const { return order == 2 ? second : (order == 3 ? third : fourth); }
  int highest() const { return fourth ? 4 : (third ? 3 : 2); }
};

// The central moments of a portfolio's return, with derivatives. Entry k belongs to order k + 2,
// and orders that were not asked for stay zero. It owns workspace: use one per thread.
class MomentEvaluator {
 public:
  explicit MomentEvaluator(Index assets) : gradients_(Matrix::Zero(assets, 3)) {}
  virtual ~MomentEvaluator() = default;

  virtual void evaluate(const Vector& w) = 0;

  // Adds the Hessian of mix' (m2, m3, m4) at the point last evaluated.
  virtual void add_curvature(const Eigen::Vector3d& mix, Curvature& curvature) = 0;

  const Eigen::Vector3d& values() const { return values_; }
  const Matrix& gradients() const { return gradients_; }

 protected:
  Eigen::Vector3d values_ = Eigen::Vector3d::Zero();
  Matrix gradients_;
};

}  // namespace tailfolio
