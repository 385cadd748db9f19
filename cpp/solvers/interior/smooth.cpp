// Blocks for terms that are known by their value, gradient and Hessian.
#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/interior/box.hpp"

namespace tailfolio::interior {
namespace {

// The perspective k f(y / k), which is convex in (y, k) whenever f is convex.
class SmoothBlock final : public Block {
 public:
  SmoothBlock(Space& space, Objective& function)
      : space_(space), function_(function), anchor_(space.anchor({})) {}

  double evaluate(const Iterate& at, double multiplier, Vector& gradient) override {
    multiplier_ = multiplier;
    k_ = at.x[space_.k()];
    space_.expand(at.x, anchor_, w_);
    w_ /= k_;
    value_ = function_.evaluate(w_, slope_);
    by_k_ = anchor_ - w_;
    add_slope(multiplier, gradient);
    return k_ * value_;
  }

  void eliminate(const Iterate& /*at*/, Matrix& normal) override {
    hessian_ = &function_.curvature();
    space_.add_hessian(multiplier_ / k_, *hessian_, {{space_.k(), &by_k_}}, kept_, normal);
  }

  double respond(const Iterate& /*at*/, const Push& push, Iterate& /*step*/,
                 Vector* gradient) override {
    if (gradient != nullptr) add_slope(push.multiplier, *gradient);
    if (push.dx == nullptr) return 0;
    space_.expand(*push.dx, by_k_, move_);
    if (gradient != nullptr) {
      hessian_->multiply(move_, product_);
      space_.add_gradient(multiplier_ / k_, product_, by_k_, *gradient);
    }
    return slope_.dot(move_) + value_ * push.step(space_.k());
  }

  void add_minorant(const Iterate& /*at*/, Affine& sum) override {
    sum.gradient += multiplier_ * slope_;
    sum.constant += multiplier_ * (value_ - slope_.dot(w_));
  }

 private:
  void add_slope(double scale, Vector& gradient) const {
    space_.add_gradient(scale, slope_, by_k_, gradient);
    gradient[space_.k()] += scale * value_;
  }

  Space& space_;
  HessianBlock kept_;
  Objective& function_;
  const Curvature* hessian_ = nullptr;
  Vector anchor_, w_, slope_, by_k_, move_, product_;
  double multiplier_ = 0, k_ = 1, value_ = 0;
};

// norm(p) = min over t > 0 of t (F(p / t) + 1/2), where F = norm^2 / 2 and p = y - k centre. The
// direction v = p / t is a variable of its own, tied by p - t v = 0. It stays bounded as p and t
// vanish together, so Newton's method also converges to a portfolio without risk (Andersen,
// Christiansen, Conn and Overton, 2000).
class GaugeBlock final : public Block {
 public:
  GaugeBlock(Space& space, Box& box, Gauge gauge, const Vector& centre, const Vector& typical,
             double multiplier)
      : space_(space),
        norm_(std::move(gauge.norm)),
        centre_(centre),
        anchor_(space.anchor(centre)),
        linear_(std::move(gauge.slope)),
        typical_(typical),
        basis_(typical.size(), 1),
        core_(Matrix::Ones(1, 1)) {
    constexpr double kStartingMargin = 1.5;
    if (linear_.size() == 0) linear_.setZero(typical.size());
    p_ = centre_.size() > 0 ? Vector(space.guess() - centre_) : space.guess();
    const double size = std::max(norm_->evaluate(typical, slope_) / 2, norm_->evaluate(p_, slope_));
    const double t = size > 0 ? kStartingMargin * size : 1;
    t_ = box.add_variable(t, 0, multiplier / 4);
    first_ = space.add_inner(p_[0] / t);
    for (Index i = 1; i < p_.size(); ++i) space.add_inner(p_[i] / t);
  }

  double evaluate(const Iterate& at, double multiplier, Vector& gradient) override {
    multiplier_ = multiplier;
    space_.expand(at.x, anchor_, p_);
    by_t_ = -at.inner.segment(first_, p_.size());
    residual_ = p_ + at.x[t_] * by_t_;
    // At the centre t vanishes, and the rounding of y - k centre over t would shake v.
    for (Index i = 0; i < centre_.size(); ++i) {
      const double rounding = 4 * kEpsilon * std::abs(at.x[space_.k()] * centre_[i]);
      if (std::abs(residual_[i]) <= rounding) residual_[i] = 0;
    }
    move_ = -by_t_;
    size_ = norm_->evaluate(move_, slope_);
    if (!(size_ > 0)) {
      // F has no slope here, and any direction with risk lends it a curvature.
      size_ = 0;
      bend_ = norm_->evaluate(typical_, slope_);
      if (!(bend_ > 0)) slope_.setZero();
    } else {
      bend_ = size_;
    }
    basis_.col(0) = slope_;
    slope_ *= size_;
    hessian_.clear(p_.size());
    if (bend_ > 0) hessian_.add(bend_, norm_->curvature());
    hessian_.add_low_rank(basis_, core_);
    hessian_.multiply(residual_, pushed_);
    add_slope(multiplier, gradient);
    return (slope_ + linear_).dot(p_) + at.x[t_] * room();
  }

  double error(const Iterate& /*at*/) override {
    return multiplier_ * std::sqrt(std::abs(pushed_.dot(residual_)));
  }

  void eliminate(const Iterate& at, Matrix& normal) override {
    space_.add_hessian(multiplier_ / at.x[t_], hessian_, {{space_.k(), &anchor_}, {t_, &by_t_}},
                       kept_, normal);
  }

  double respond(const Iterate& at, const Push& push, Iterate& step, Vector* gradient) override {
    const double t = at.x[t_];
    double change = 0;
    if (push.dx != nullptr) {
      space_.expand(*push.dx, anchor_, move_);
      change = (slope_ + linear_).dot(move_) + room() * push.step(t_);
      move_ += push.step(t_) * by_t_;
    } else {
      move_.setZero();
    }
    if (push.products != nullptr) move_ += residual_;
    step.inner.segment(first_, p_.size()) = move_ / t;
    if (gradient == nullptr) return change;
    add_slope(push.multiplier, *gradient);
    if (push.dx == nullptr && push.products == nullptr) return change;
    if (push.dx != nullptr) hessian_.multiply(move_, product_);
    const Vector& bent = push.dx != nullptr ? product_ : pushed_;
    space_.add_gradient(multiplier_ / t, bent, anchor_, *gradient);
    (*gradient)[t_] -= multiplier_ / t * slope_.dot(move_);
    return change;
  }

  // The gradient of F at any v of norm at most one is a subgradient of the norm at zero.
  void add_minorant(const Iterate& /*at*/, Affine& sum) override {
    product_ = multiplier_ * (slope_ / std::max(size_, 1.0) + linear_);
    sum.gradient += product_;
    if (centre_.size() > 0) sum.constant -= product_.dot(centre_);
  }

 private:
  double room() const { return (1 - square(size_)) / 2; }

  void add_slope(double scale, Vector& gradient) const {
    space_.add_gradient(scale, slope_, anchor_, gradient);
    space_.add_gradient(scale, linear_, anchor_, gradient);
    gradient[t_] += scale * room();
  }

  Space& space_;
  HessianBlock kept_;
  std::shared_ptr<Objective> norm_;
  const Vector& centre_;
  Vector anchor_, linear_, typical_, p_, by_t_, residual_, slope_, pushed_, move_, product_;
  Matrix basis_, core_;
  Curvature hessian_;  // of F
  Index t_ = 0, first_ = 0;
  double multiplier_ = 0, size_ = 0, bend_ = 0;
};

}  // namespace

BlockPtr smooth_block(Space& space, Objective& function) {
  return std::make_unique<SmoothBlock>(space, function);
}

BlockPtr gauge_block(Space& space, Box& box, Gauge gauge, const Vector& centre,
                     const Vector& typical, double multiplier) {
  return std::make_unique<GaugeBlock>(space, box, std::move(gauge), centre, typical, multiplier);
}

}  // namespace tailfolio::interior
