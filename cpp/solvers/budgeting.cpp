#include "solvers/budgeting.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/anderson.hpp"
#include "common/error.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "solvers/conjugate_gradient.hpp"

namespace tailfolio {
namespace {

constexpr double kShareTolerance = 1e-10;
constexpr double kRiskless = 1e-6;  // of the positions' own risks; below it rounding takes over
constexpr Index kLargestFactor = 3000;

class BudgetSolver {
 public:
  BudgetSolver(Objective& risk, const BudgetProblem& problem, const Vector& start)
      : risk_(risk), problem_(problem), b_(problem.budgets) {
    held_ = (b_.array() > 0).cast<double>();
    y_ = start.cwiseProduct(held_);
    value_ = risk_.evaluate(y_, gradient_);
  }

  Solution run() {
    Solution solution;
    solution.iterations = relax();
    double best = kInfinity;
    for (int idle = 0; solution.iterations < 200; ++solution.iterations) {
      check_interrupt();
      require_risk(y_, value_, problem_.scales);
      solution.residual = share_error();
      if (solution.residual <= kShareTolerance) break;
      idle = progressed_ || solution.residual < best / 2 ? 0 : idle + 1;
      best = std::min(best, solution.residual);
      if (idle > 2) {
        solution.status = Status::kStalled;
        break;
      }
      find_step(solution.residual);
      search_line();
    }
    solution.residual = share_error();
    if (solution.residual <= kProof) solution.status = Status::kLocal;
    solution.weights = y_ / y_.sum();
    solution.objective = value_ / y_.sum();
    solution.gradient = gradient_;
    return solution;
  }

 private:
  // Adding this to a divisor spares the assets without a budget from 0 / 0.
  auto absent() const { return 1 - held_.array(); }

  double share_error() const {
    return ((y_.array() * gradient_.array() / value_ - b_.array()) / (b_.array() + absent()))
        .abs()
        .maxCoeff();
  }

  // The price of risk, b R / y', at each coordinate's best value y' with the others fixed.
  void price_coordinates() {
    const Index n = y_.size();
    prices_ = gradient_ - diagonal_.cwiseProduct(y_);
    product_ = 2 * value_ * diagonal_.cwiseProduct(b_);
    direction_ = (prices_.array().square() + 2 * product_.array()).sqrt() + prices_.array().abs();
    product_.array() /= direction_.array();
    // The root of a quadratic, in the form that does not cancel.
    for (Index i = 0; i < n; ++i) prices_[i] = prices_[i] > 0 ? direction_[i] / 2 : product_[i];
    prices_ = (b_.array() > 0).select(prices_, 1);
  }

  // The fast path: moves every coordinate to its best value at once, with Anderson acceleration.
  // That costs one gradient a step, and gains about a digit a step when a market factor dominates,
  // as it does in large covariance matrices. It stops as soon as it does much worse.
  Index relax() {
    if (!(value_ > 0)) return 0;
    risk_.curvature().diagonal(diagonal_);
    diagonal_ = diagonal_.cwiseMax(0);
    Anderson anderson;
    double error = share_error();
    Index steps = 0;
    for (int slow = 0; error > kShareTolerance && slow < 3; ++steps) {
      check_interrupt();
      price_coordinates();
      step_ = b_.cwiseQuotient(prices_);
      step_ *= y_.dot(problem_.scales) / step_.dot(problem_.scales);
      residual_ = (step_ - y_).array() / (y_.array() + absent());
      anderson.extrapolate(step_, residual_, trial_);
      if (!((trial_.array() + absent()).minCoeff() > 0)) trial_ = step_;
      const double value = std::isfinite(trial_.sum()) ? risk_.evaluate(trial_, descent_) : 0;
      // Far from the answer the merit is the judge; close to it, its changes are lost in rounding.
      if (!(value > 0) || (error > 1e-3 && !(merit_change(value) < 0))) {
        risk_.evaluate(y_, gradient_);
        break;
      }
      value_ = value;
      y_.swap(trial_);
      gradient_.swap(descent_);
      const double former = std::exchange(error, share_error());
      if (!(error < 0.4 * former)) ++slow;
    }
    return steps;
  }

  // The merit log R - sum b log y does not change with the scale of y.
  double merit_change(double trial_value) const {
    const auto ratios = (trial_.array() + absent()) / (y_.array() + absent());
    return std::log(trial_value / value_) - (b_.array() * ratios.log()).sum();
  }

  // By homogeneity the barrier may be weighted by the current risk, which saves rescaling y.
  void find_step(double error) {
    const Curvature& curvature = risk_.curvature();
    curvature.diagonal(diagonal_);
    diagonal_ = diagonal_.cwiseMax(0);
    price_coordinates();
    barrier_.resize(y_.size());
    floor_.resize(y_.size());
    for (Index i = 0; i < y_.size(); ++i) {
      // The barrier's curvature is taken between y_i and its best value with the others fixed,
      // where b / y^2 would need many steps to move a tiny weight.
      const double pull = value_ * b_[i];
      const double usable = std::max(0.01 * pull / y_[i], prices_[i]);
      barrier_[i] = b_[i] > 0 ? usable / y_[i] : 0;
      floor_[i] = b_[i] > 0 ? std::min(0.1 * y_[i], pull / usable) : 0;
    }
    descent_ = value_ * b_.array() / (y_.array() + absent()) - gradient_.array() * held_.array();
    const double accuracy = std::clamp(std::max(error, 0.1 * kShareTolerance / error), 1e-8, 0.1);
    if (!factorise_) factorise_ = !iterate(curvature, accuracy) && y_.size() <= kLargestFactor;
    if (factorise_) solve_directly(curvature);
  }

  // False if conjugate gradients ran out of steps.
  bool iterate(const Curvature& curvature, double accuracy) {
    diagonal_ = held_.array() / (diagonal_.array() + barrier_.array() + absent());
    residual_ = -descent_;
    step_.setZero(y_.size());
    const auto end = conjugate_gradient_.solve(
        step_, residual_,
        [&](const Vector& x, Vector& out) {
          curvature.multiply(x, out);
          out += barrier_.cwiseProduct(x);
        },
        [&](const Vector& r, Vector& out) { out = diagonal_.cwiseProduct(r); },
        {square(accuracy), 0, 13 + y_.size() / 8});
    if (end == ConjugateGradient::End::kNegativeCurvature && step_.isZero(0)) {
      step_ = diagonal_.cwiseProduct(descent_);
    }
    return end != ConjugateGradient::End::kProductLimit;
  }

  void solve_directly(const Curvature& curvature) {
    if (assets_.empty()) assets_ = all_indices(y_.size());
    curvature.block(assets_, hessian_);
    hessian_ = held_.asDiagonal() * hessian_ * held_.asDiagonal();
    step_ = descent_;
    double damping = 1;
    for (int attempt = 0; attempt < 40; ++attempt, damping *= 4) {
      factor_ = hessian_;
      factor_.diagonal().array() += damping * barrier_.array() + absent();
      if (!cholesky(factor_)) continue;
      cholesky_solve(factor_, step_);
      return;
    }
    step_.setZero();
  }

  void search_line() {
    constexpr double kNoise = 1e-10;
    const double slope = descent_.dot(step_) / value_;
    double stride = 1;
    progressed_ = false;
    for (int attempt = 0; attempt < 30; ++attempt, stride /= 2) {
      trial_ = (y_ + stride * step_).cwiseMax(floor_);
      const double value = risk_.evaluate(trial_, gradient_);
      if (value <= 0 && problem_.convex) require_risk(trial_, value, problem_.scales);
      const double change = merit_change(value);
      if (!(change <= -1e-4 * stride * slope + (slope < kNoise ? kNoise : 0))) continue;
      progressed_ = change < -kNoise;
      value_ = value;
      y_.swap(trial_);
      return;
    }
    risk_.evaluate(y_, gradient_);
  }

  Objective& risk_;
  const BudgetProblem& problem_;
  const Vector& b_;
  Vector held_, y_, gradient_, descent_, barrier_, floor_, diagonal_, step_, trial_;
  Vector prices_, residual_, direction_, product_;
  ConjugateGradient conjugate_gradient_;
  Matrix hessian_, factor_;
  Indices assets_;
  double value_;
  bool factorise_ = false;
  bool progressed_ = true;
};

}  // namespace

Solution solve_budgets(Objective& risk, const BudgetProblem& problem, const Vector& start) {
  return BudgetSolver(risk, problem, start).run();
}

void require_risk(const Vector& w, double risk, const Vector& scales) {
  if (risk > kRiskless * w.dot(scales)) return;
  Index largest = 0;
  w.maxCoeff(&largest);
  fail(Fault::kInfeasible, "risk parity has no solution here: a long-only portfolio, largest in ",
       asset_name(largest), ", has no risk to share (its risk is ", risk / w.sum(),
       "). Use more rows or fewer assets, drop assets that offset each other, or, if the mean "
       "outweighs the tail, pass use_mean=False");
}

}  // namespace tailfolio
