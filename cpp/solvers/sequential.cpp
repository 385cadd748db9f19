#include "solvers/sequential.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/composite.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/solve.hpp"

namespace tailfolio {
namespace {

// Sizes are relative to the unit of the objective, or of the ceiling.
struct SequentialSettings {
  double tolerance = 1e-11;  // the least promised gain worth another step
  double first_penalty = 10, last_penalty = 1e5;
  double first_damping = 1e-2, least_damping = 1e-6, most_damping = 1e4;
  double sufficient_decrease = 0.1;
  int most_halvings = 20;
  // A gain is the square of a slope, so a few more steps follow while the weights still move.
  int most_polishing = 12;
  double least_move = 1e-8;
  // Models are made convex mostly along weights that are at a bound, where it costs nothing.
  double bound_share = 0.1;
};
constexpr SequentialSettings kSequential;

class SequentialSolver {
 public:
  SequentialSolver(const Problem& problem, Vector start, const MinimiseOptions& options)
      : problem_(problem), options_(options), penalised_(problem), w_(std::move(start)) {
    unit_ = problem.terms.empty() && !problem.slacks.empty() ? 1 : problem.objective_unit();
    for (Ceiling& ceiling : penalised_.ceilings) {
      if (ceiling.term.convex() || ceiling.elastic()) continue;
      ceiling.slack = length(problem.slacks);
      ceiling.elasticity = ceiling.unit;
      penalised_.slacks.resize(ceiling.slack + 1, {kSequential.first_penalty * unit_, 0});
    }
  }

  Solution run() {
    Solution solution = descend();
    if (solution.status == Status::kInfeasible) return solution;
    if (!solution.proven() && solution.weights.size() > 0 && round_kinks(0)) {
      for (const double width : {1e-2, 1e-4, 1e-6}) {
        round_kinks(width);
        solution = descend();
      }
      round_kinks(0);
    }
    if (solution.weights.size() == 0) return solution;
    solution.iterations = iterations_;
    solution.objective = problem_.value(w_);
    if (const double breach = largest_breach(); breach > kFeasibility) {
      solution.status = solution.proven() ? Status::kInfeasible : Status::kStalled;
      solution.objective = breach;
      solution.residual = kInfinity;
    }
    return solution;
  }

 private:
  bool round_kinks(double width) {
    bool any = false;
    const auto round = [&](const Term& term) {
      if (!term.convex()) any = term.function->round_kinks(width) || any;
    };
    for (const WeightedTerm& part : problem_.terms) round(part.term);
    for (const Ceiling& ceiling : problem_.ceilings) round(ceiling.term);
    return any;
  }

  double largest_breach() const {
    double largest = 0;
    for (const Ceiling& ceiling : problem_.ceilings) {
      if (!ceiling.elastic()) largest = std::max(largest, ceiling.breach(w_));
    }
    return largest;
  }

  // Replaces the term by its quadratic model at w_, without any negative curvature.
  bool make_convex(Term& term, double unit) const {
    const Limits& limits = problem_.limits;
    Vector gradient;
    const double value = term.function->evaluate(w_, gradient);
    if (!std::isfinite(value) || !gradient.allFinite()) return false;
    Indices free;
    for (Index i = 0; i < w_.size(); ++i) {
      if (limits.lower[i] < limits.upper[i]) free.push_back(i);
    }
    const Index n = length(free);
    Matrix block;
    term.function->curvature().block(free, block);
    Vector shares(n);
    Vector inside(n);
    for (Index a = 0; a < n; ++a) {
      const Index i = free[a];
      inside[a] = w_[i] > limits.lower[i] && w_[i] < limits.upper[i] ? 1 : 0;
      shares[a] = inside[a] > 0 ? 1 : kSequential.bound_share;
    }
    if (limits.net_lower == limits.net_upper && inside.sum() > 0) {
      // Steps sum to zero, so curvature across that plane can be taken out.
      inside /= inside.sum();
      Vector across(n);
      multiply_symmetric(block, inside, across);
      const double both = across.dot(inside);
      for (Index b = 0; b < n; ++b) block.col(b).array() += both - across[b] - across.array();
    }
    for (Index b = 0; b < n; ++b) block.col(b) = shares[b] * shares.cwiseProduct(block.col(b));
    Vector eigenvalues;
    Matrix roots;
    if (n > 0) symmetric_eigen(block, eigenvalues, roots);
    Matrix factor = Matrix::Zero(n, w_.size());
    for (Index a = 0; a < n; ++a) {
      for (Index e = 0; e < n; ++e) {
        factor(e, free[a]) = std::sqrt(std::max(eigenvalues[e], 0.0)) * roots(a, e) / shares[a];
      }
    }
    Matrix hessian;
    multiply_transposed(factor, factor, hessian);
    hessian.diagonal().array() += damping_ * unit;
    term = {quadratic(w_, value, std::move(gradient), std::move(hessian))};
    term.size = unit;
    return true;
  }

  Solution solve_model() const {
    Problem model = penalised_;
    bool defined = true;
    for (WeightedTerm& part : model.terms) {
      if (!part.term.convex()) defined = defined && make_convex(part.term, unit_ / part.weight);
    }
    for (Ceiling& ceiling : model.ceilings) {
      if (!ceiling.term.convex()) defined = defined && make_convex(ceiling.term, ceiling.unit);
    }
    return defined ? solve_sum(model, w_) : Solution{};
  }

  // Raises the penalty if it has not been enough to meet the ceilings. False if there is no need,
  // or it can go no higher.
  bool raise_penalty() {
    if (largest_breach() <= kFeasibility / 10 ||
        penalised_.slacks.size() == problem_.slacks.size()) {
      return false;
    }
    double& penalty = penalised_.slacks.back().cost;
    if (penalty >= kSequential.last_penalty * unit_) return false;
    penalty *= 10;
    return true;
  }

  // Moves towards `target` if that gains a fair share of what was promised. Returns the stride.
  double search_line(const Vector& target, double merit, double promised) {
    double stride = 1;
    for (int halving = 0; halving < kSequential.most_halvings; ++halving, stride /= 2) {
      Vector trial = stride == 1 ? target : w_ + stride * (target - w_);
      if (penalised_.value(trial) <= merit - kSequential.sufficient_decrease * stride * promised) {
        w_ = std::move(trial);
        return stride;
      }
    }
    return 0;
  }

  Solution descend() {
    Solution solution;
    damping_ = kSequential.first_damping;
    int polishing = 0;
    for (int step = 0; step < options_.max_iterations; ++step) {
      check_interrupt();
      Solution model = solve_model();
      iterations_ += model.iterations;
      if (model.status == Status::kUnbounded && raise_penalty()) continue;
      if (!model.found()) {
        if (step == 0 || model.status == Status::kUnbounded) return model;
        break;
      }
      solution = std::move(model);
      // The convex ceilings hold from the first step on.
      const bool inside = penalised_.limits.violation(w_, kFeasibility).empty() &&
                          std::all_of(penalised_.ceilings.begin(), penalised_.ceilings.end(),
                                      [&](const Ceiling& c) {
                                        return c.elastic() || c.breach(w_) <= kFeasibility;
                                      });
      const double merit = inside ? penalised_.value(w_) : kInfinity;
      const double promised = merit - solution.objective;
      solution.residual = std::min(
          1.0, std::max(solution.residual, promised * std::max(damping_, 1.0) /
                                               std::max(std::abs(solution.objective), unit_)));
      if (!std::isfinite(merit)) {
        w_ = solution.weights;
        continue;
      }
      const bool settled =
          promised <= std::max(kSequential.tolerance, square(options_.tolerance)) * unit_;
      const double move = (solution.weights - w_).lpNorm<Eigen::Infinity>();
      const bool polish = settled && move > std::max(kSequential.least_move, options_.tolerance) &&
                          polishing++ < kSequential.most_polishing;
      const double stride =
          search_line(solution.weights, merit, settled ? -unit_ * kEpsilon * 100 : promised);
      if (w_.lpNorm<Eigen::Infinity>() > kUnbounded) {
        if (raise_penalty()) continue;
        return Solution::ended(Status::kUnbounded);
      }
      damping_ = stride == 1 ? std::max(damping_ / 4, kSequential.least_damping)
                             : std::max(damping_, kSequential.first_damping) * 4;
      if ((settled && !polish) || stride == 0 || damping_ > kSequential.most_damping) {
        if (!raise_penalty()) break;
        damping_ = kSequential.first_damping;
      }
    }
    solution.weights = w_;
    solution.lower_bound = solution.gap = std::nullopt;
    solution.status = solution.residual <= kProof ? Status::kLocal : Status::kStalled;
    return solution;
  }

  const Problem& problem_;
  const MinimiseOptions& options_;
  Problem penalised_;
  Vector w_;
  double unit_, damping_ = 0;
  Index iterations_ = 0;
};

}  // namespace

Solution minimise_sequentially(const Problem& problem, const Vector& start,
                               const MinimiseOptions& options) {
  return SequentialSolver(problem, start, options).run();
}

}  // namespace tailfolio
