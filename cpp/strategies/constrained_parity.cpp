#include "strategies/constrained_parity.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "common/error.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/fractional.hpp"
#include "solvers/proximal.hpp"

namespace tailfolio {
namespace {

// A portfolio within the linear limits that holds every asset with a budget.
Vector holding_all(const Limits& limits, const Vector& parity) {
  const Vector feasible = require_feasible(limits, parity);
  for (const double share : {0.5, 1e-2, 1e-4, 1e-7}) {
    Limits inner = limits;
    const Vector least = share * parity.cwiseMax(1e-2 * parity.cwiseSign());
    inner.lower = limits.lower.cwiseMax(least.cwiseMin(limits.upper));
    const auto w = find_feasible(inner, parity);
    if (w && (w->array() >= least.array() / 2 || w->array() >= limits.upper.array()).all())
      return *w;
  }
  Index starved = 0;
  (feasible.array() + (parity.array() == 0).cast<double>()).minCoeff(&starved);
  fail(Fault::kInfeasible,
       "the constraints leave no room to hold every asset with a risk budget, such as ",
       asset_name(starved), "; relax them, or give such assets a budget of zero");
}

Solution proportional(Problem& problem, const Solution& parity, const Vector& inside) {
  const Vector barrier = parity.objective * problem.barrier;
  Problem unscaled = problem;
  unscaled.limits.free_net();
  Vector w = inside;
  Index iterations = 0;
  bool lost = false;
  std::optional<double> root = find_crossing([&](double x) {
    unscaled.barrier = std::exp(x) * barrier;
    const Solution solution = solve_sum(unscaled, w);
    iterations += solution.iterations;
    lost = !solution.found();
    if (lost) return 0.0;
    w = solution.weights;
    return std::log(w.sum() / problem.limits.usual_net());
  });
  if (lost) root.reset();
  if (!root && !parity.found()) return {};

  // At the root, imposing the sum changes only the last digits.
  const std::optional<Vector> start = root ? find_feasible(problem.limits, w) : std::nullopt;
  const bool usable = start && (start->array() > 0 || barrier.array() == 0).all();
  problem.barrier = std::exp(root.value_or(0)) * barrier;
  Solution solution = solve_sum(problem, usable ? *start : inside);
  solution.iterations += iterations;
  return solution;
}

}  // namespace

void fail_without_loss() {
  fail(Fault::kConvergence,
       "under these limits the search for parity ended where the measure "
       "shows no loss at all, and so has no shares; use ExpectedShortfall");
}

Solution constrained_parity(Problem problem, const Solution& parity, bool by_ratio) {
  problem.holdings = {};
  problem.form = Problem::Form::kParity;
  std::optional<Solution> ratio = minimise_proximally(problem, parity.weights);
  const Vector inside = ratio ? ratio->weights : holding_all(problem.limits, parity.weights);
  Solution solution;
  if (by_ratio) {
    solution = ratio ? std::move(*ratio) : solve_continuous(problem, inside);
  } else {
    problem.form = Problem::Form::kSum;
    solution = proportional(problem, parity, inside);
  }
  if (!by_ratio && !parity.found() && !solution.found()) return solution;
  if (solution.status == Status::kUnbounded && !problem.convex()) {
    const Problem limits = problem.constraints_only();
    require_found(limits, solve_sum(limits, inside));
    fail_without_loss();
  }
  require_found(problem, solution);
  solution.iterations += parity.iterations;
  solution.lower_bound.reset();
  return solution;
}

}  // namespace tailfolio
