#include "solvers/budget_roots.hpp"

#include <algorithm>
#include <cmath>

#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

struct RootSettings {
  static constexpr double kTolerance = 1e-12;  // on the errors, each relative to its budget
  static constexpr Index kMaxIterations = 150;
  static constexpr double kFirstDamping = 0.1, kLargestDamping = 1e8;
  static constexpr double kLongestStep = 1.5;  // in log y
  // A search ends when its misfit does not fall by this factor in so many iterations.
  static constexpr double kLeastProgress = 0.9;
  static constexpr Index kProgressSpan = 12;
};

class BudgetEquations {
 public:
  BudgetEquations(Objective& risk, const Vector& budgets) : risk_(risk) {
    for (Index i = 0; i < budgets.size(); ++i) {
      if (budgets[i] > 0) held_.push_back(i);
    }
    budgets_ = gather(budgets, held_);
    y_.setZero(budgets.size());
  }

  const Indices& held() const { return held_; }

  // The sum of the squared errors at the held weights x.
  double evaluate(const Vector& x) {
    y_(held_) = x;
    value_ = risk_.evaluate(y_, gradient_);
    contributions_ = x.cwiseProduct(gradient_(held_));
    errors_ = contributions_.cwiseQuotient(budgets_).array() - 1;
    return errors_.squaredNorm();
  }

  // J'J and J' errors at x, the point last evaluated.
  void linearise(const Vector& x, Matrix& normal, Vector& slope) {
    risk_.curvature().block(held_, jacobian_);
    jacobian_ = x.asDiagonal() * jacobian_ * x.asDiagonal();
    jacobian_.diagonal() += contributions_;
    jacobian_.array().colwise() /= budgets_.array();
    multiply_transposed(jacobian_, jacobian_, normal);
    slope.noalias() = jacobian_.transpose() * errors_;
  }

  // Describes the point last evaluated.
  Solution solution() const {
    Solution solution;
    solution.weights = y_ / y_.sum();
    solution.objective = value_ / y_.sum();
    solution.gradient = gradient_;
    if (value_ > 0) solution.residual = ((errors_.array() + 1) / value_ - 1).abs().maxCoeff();
    solution.status = solution.residual <= kProof ? Status::kLocal : Status::kStalled;
    return solution;
  }

 private:
  Objective& risk_;
  Indices held_;
  Vector budgets_, y_, gradient_, contributions_, errors_;
  Matrix jacobian_;
  double value_ = 0;
};

}  // namespace

Solution find_budget_root(Objective& risk, const BudgetProblem& problem, const Vector& start) {
  using Settings = RootSettings;
  BudgetEquations equations(risk, problem.budgets);
  Vector x = gather(start, equations.held());
  // Contributions of the budgets' size, whatever the sign of the risk at the start.
  equations.evaluate(x);
  const Solution first = equations.solution();
  x /= x.sum() * first.weights.cwiseProduct(first.gradient).lpNorm<1>();

  double misfit = equations.evaluate(x);
  double milestone = misfit;
  double damping = Settings::kFirstDamping;
  Matrix normal;
  Matrix factor;
  Vector slope;
  Vector step;
  Vector trial;
  Index iterations = 0;
  for (bool moved = true; misfit > square(Settings::kTolerance);) {
    check_interrupt();
    if (++iterations > Settings::kMaxIterations || damping > Settings::kLargestDamping) break;
    if (iterations % Settings::kProgressSpan == 0) {
      if (misfit > Settings::kLeastProgress * milestone) break;
      milestone = misfit;
    }
    if (moved) equations.linearise(x, normal, slope);
    factor = normal;
    factor.diagonal().array() += damping * std::sqrt(misfit);
    moved = cholesky(factor);
    if (moved) {
      step = -slope;
      cholesky_solve(factor, step);
      step /= std::max(1.0, step.lpNorm<Eigen::Infinity>() / Settings::kLongestStep);
      trial = x.array() * step.array().exp();
      const double trial_misfit = equations.evaluate(trial);
      moved = trial_misfit < misfit;
      if (moved) {
        misfit = trial_misfit;
        x.swap(trial);
      }
    }
    damping *= moved ? 0.3 : 5;
  }
  equations.evaluate(x);
  Solution solution = equations.solution();
  solution.iterations = iterations;
  return solution;
}

}  // namespace tailfolio
