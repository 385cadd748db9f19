#pragma once

#include <memory>
#include <vector>

#include "common/objective.hpp"

// Objectives made of other objectives, and of plain algebra.
namespace tailfolio {

// sum weight_k f_k(w) + linear'w + ridge |w|^2 - sum barrier_i log w_i. The f_k are borrowed.
class Sum final : public Objective {
 public:
  void add(double weight, Objective& function) { parts_.push_back({weight, &function}); }

  double evaluate(const Vector& w, Vector& gradient) override;
  Curvature& curvature() override;
  bool round_kinks(double width) override;
  double centre_kinks(const Vector& w) override;

  Vector linear, barrier;  // either may be empty
  double ridge = 0;

 private:
  struct Part {
    double weight;
    Objective* function;
  };

  std::vector<Part> parts_;
  Vector part_gradient_, diagonal_;
  Curvature curvature_;
};

// f(w - centre).
std::unique_ptr<Objective> shifted(std::shared_ptr<Objective> function, Vector centre);

// value + gradient's + s' hessian s / 2, for s = w - centre.
std::unique_ptr<Objective> quadratic(Vector centre, double value, Vector gradient, Matrix hessian);

}  // namespace tailfolio
