#include "common/composite.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/linalg.hpp"

namespace tailfolio {
namespace {

class Shifted final : public Objective {
 public:
  Shifted(std::shared_ptr<Objective> function, Vector centre)
      : function_(std::move(function)), centre_(std::move(centre)) {}

  double evaluate(const Vector& w, Vector& gradient) override {
    active_ = w - centre_;
    return function_->evaluate(active_, gradient);
  }
  double value(const Vector& w) override { return function_->value(active_ = w - centre_); }
  Curvature& curvature() override { return function_->curvature(); }
  bool round_kinks(double width) override { return function_->round_kinks(width); }
  double centre_kinks(const Vector& w) override { return function_->centre_kinks(w - centre_); }

 private:
  std::shared_ptr<Objective> function_;
  Vector centre_, active_;
};

class Quadratic final : public Objective {
 public:
  Quadratic(Vector centre, double value, Vector gradient, Matrix hessian)
      : centre_(std::move(centre)),
        gradient_(std::move(gradient)),
        hessian_(std::move(hessian)),
        value_(value) {}

  double evaluate(const Vector& w, Vector& gradient) override {
    step_ = w - centre_;
    gradient.resize(w.size());
    multiply_symmetric(hessian_, step_, gradient);
    const double value = value_ + gradient_.dot(step_) + gradient.dot(step_) / 2;
    gradient += gradient_;
    return value;
  }
  Curvature& curvature() override {
    curvature_.clear(centre_.size());
    curvature_.add_dense(1, hessian_);
    return curvature_;
  }

 private:
  Vector centre_, gradient_, step_;
  Matrix hessian_;
  double value_;
  Curvature curvature_;
};

}  // namespace

double Sum::evaluate(const Vector& w, Vector& gradient) {
  gradient = 2 * ridge * w;
  diagonal_.setConstant(w.size(), 2 * ridge);
  double value = gradient.dot(w) / 2;
  for (Index i = 0; i < barrier.size(); ++i) {
    if (barrier[i] == 0) continue;
    if (w[i] <= 0) return kInfinity;
    value -= barrier[i] * std::log(w[i]);
    gradient[i] -= barrier[i] / w[i];
    diagonal_[i] += barrier[i] / square(w[i]);
  }
  if (linear.size() > 0) {
    value += linear.dot(w);
    gradient += linear;
  }
  for (const Part& part : parts_) {
    value += part.weight * part.function->evaluate(w, part_gradient_);
    gradient += part.weight * part_gradient_;
  }
  return value;
}

Curvature& Sum::curvature() {
  curvature_.clear(diagonal_.size());
  if (ridge > 0 || barrier.size() > 0) curvature_.add_diagonal(diagonal_);
  for (const Part& part : parts_) curvature_.add(part.weight, part.function->curvature());
  return curvature_;
}

bool Sum::round_kinks(double width) {
  bool any = false;
  for (const Part& part : parts_) any = part.function->round_kinks(width) || any;
  return any;
}

double Sum::centre_kinks(const Vector& w) {
  double error = 0;
  for (const Part& part : parts_) error = std::max(error, part.function->centre_kinks(w));
  return error;
}

std::unique_ptr<Objective> shifted(std::shared_ptr<Objective> function, Vector centre) {
  return std::make_unique<Shifted>(std::move(function), std::move(centre));
}

std::unique_ptr<Objective> quadratic(Vector centre, double value, Vector gradient, Matrix hessian) {
  return std::make_unique<Quadratic>(std::move(centre), value, std::move(gradient),
                                     std::move(hessian));
}

}  // namespace tailfolio
