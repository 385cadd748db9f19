#include "risk/moment_objective.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tailfolio {
namespace {

class MomentObjective final : public Objective {
 public:
  MomentObjective(std::unique_ptr<MomentEvaluator> moments, MomentFormula formula)
      : moments_(std::move(moments)), f_(std::move(formula)) {
    if (f_.exposure.size() > 0) used_.push_back(0);
    for (int order = 2; order <= 4; ++order) {
      if (f_.orders.has(order) || (order == 3 && located())) used_.push_back(order - 1);
    }
    basis_.resize(moments_->gradients().rows(), length(used_));
    core_.resize(length(used_), length(used_));
    if (f_.exposure.size() > 0) basis_.col(0) = f_.exposure;
  }

  double evaluate(const Vector& w, Vector& gradient) override {
    result_ = f_.formula(arguments(w));
    gradient.setZero(w.size());
    for (Index k = 0; k < basis_.cols(); ++k) {
      if (used_[k] == 2 && located()) {
        basis_.col(k) = f_.location;
      } else if (used_[k] > 0) {
        basis_.col(k) = moments_->gradients().col(used_[k] - 1);
      }
      gradient += result_.slope[used_[k]] * basis_.col(k);
    }
    if (f_.drift.size() == 0) return result_.value;
    gradient -= f_.drift;
    return result_.value - f_.drift.dot(w);
  }

  Curvature& curvature() override {
    curvature_.clear(basis_.rows());
    moments_->add_curvature(result_.slope.tail<3>(), curvature_);
    for (Index b = 0; b < core_.cols(); ++b) {
      for (Index a = 0; a < core_.rows(); ++a) core_(a, b) = result_.bend(used_[a], used_[b]);
    }
    if (!core_.isZero(0)) curvature_.add_low_rank(basis_, core_);
    return curvature_;
  }

  bool round_kinks(double width) override {
    ramp_ = {width};
    return static_cast<bool>(f_.kink);
  }

  double centre_kinks(const Vector& w) override {
    if (!f_.kink) return 0;
    const Jet distance = f_.kink(arguments(w));
    const double error = std::abs(std::max(distance.value, 0.0) - ramp_(distance).value);
    ramp_.centre(distance.value);
    return error;
  }

 private:
  MomentJets arguments(const Vector& w) {
    moments_->evaluate(w);
    const Eigen::Vector3d& m = moments_->values();
    const double exposure = f_.exposure.size() > 0 ? f_.exposure.dot(w) : 0;
    return {Jet::variable(0, exposure), Jet::variable(1, m[0]),
            Jet::variable(2, located() ? f_.location.dot(w) : m[1]), Jet::variable(3, m[2]), ramp_};
  }

  bool located() const { return f_.location.size() > 0; }

  std::unique_ptr<MomentEvaluator> moments_;
  MomentFormula f_;
  Indices used_;  // the arguments that the formula reads
  Ramp ramp_;
  Jet result_;
  Matrix basis_, core_;
  Curvature curvature_;
};

}  // namespace

Jet Ramp::operator()(const Jet& x) const {
  if (width == 0) return x.value >= 0 ? x : Jet{};
  const Jet moved = x + shift;
  return 0.5 * (x + sqrt(moved * moved + square(width)) - drop);
}

void Ramp::centre(double x) {
  shift += x;
  drop = std::hypot(shift, width);
}

std::unique_ptr<Objective> moment_objective(std::unique_ptr<MomentEvaluator> moments,
                                            MomentFormula formula) {
  return std::make_unique<MomentObjective>(std::move(moments), std::move(formula));
}

}  // namespace tailfolio
