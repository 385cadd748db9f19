#include "solvers/barrier.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "common/error.hpp"
#include "solvers/feasibility.hpp"

namespace tailfolio {
namespace {

// A feasible portfolio that holds every asset with a budget.
Vector interior_point(const Limits& limits, const Vector& parity) {
  const Vector feasible = require_feasible(limits, parity);
  for (const double share : {0.5, 1e-2, 1e-4, 1e-7}) {
    Limits inner = limits;
    const Vector least = share * parity.cwiseMax(1e-2 * parity.cwiseSign());
    inner.lower = limits.lower.cwiseMax(least.cwiseMin(limits.upper));
    if (auto w = find_feasible(inner, parity);
        w && (w->array() >= least.array() / 2 || w->array() >= limits.upper.array()).all())
      return *w;
  }
  Index starved = 0;
  (feasible.array() + (parity.array() == 0).cast<double>()).minCoeff(&starved);
  fail(Fault::kInfeasible,
       "the constraints leave no room to hold every asset with a risk budget, "
       "such as ",
       asset_name(starved), "; relax them, or give such assets a budget of zero");
}

// Finds x = log(lambda / first) with sum(x) = 1, where the sum rises with x.
std::optional<double> find_multiplier(const std::function<double(double)>& log_sum) {
  constexpr double kMet = 1e-12;
  constexpr double kWidest = 16;
  double low = -kInfinity;
  double high = kInfinity;
  double x = 0;
  double former_x = 0;
  double former_miss = 0;
  for (int iteration = 0; iteration < 80; ++iteration) {
    const double miss = log_sum(x);
    if (std::abs(miss) < kMet) return x;
    (miss < 0 ? low : high) = x;
    if (high - low < kMet) return x;
    if (low >= kWidest || high <= -kWidest) return std::nullopt;
    const double slope = iteration == 0 ? 1 : (miss - former_miss) / (x - former_x);
    const bool slow = iteration > 0 && std::abs(miss) > 0.7 * std::abs(former_miss);
    former_x = x;
    former_miss = miss;
    x -= slope > 0 ? std::clamp(miss / slope, -4.0, 4.0) : std::copysign(1 + std::abs(x), miss);
    if (std::isfinite(high - low) && (slow || x <= low || x >= high)) x = (low + high) / 2;
    x = std::clamp(x, -kWidest, kWidest);
  }
  return x;
}

}  // namespace

BarrierObjective::BarrierObjective(Objective& risk, Vector pulls)
    : risk_(risk), pulls_(std::move(pulls)), diagonal_(Vector::Zero(pulls_.size())) {}

double BarrierObjective::evaluate(const Vector& w, Vector& gradient) {
  double value = risk_.evaluate(w, gradient);
  for (Index i = 0; i < w.size(); ++i) {
    if (pulls_[i] == 0) continue;
    if (w[i] <= 0) return kInfinity;
    value -= pulls_[i] * std::log(w[i]);
    gradient[i] -= pulls_[i] / w[i];
    diagonal_[i] = pulls_[i] / square(w[i]);
  }
  return value;
}

Curvature& BarrierObjective::curvature() {
  Curvature& curvature = risk_.curvature();
  curvature.add_diagonal(diagonal_);
  return curvature;
}

Solution solve_constrained_budgets(const BarrierSolver& solve, const Vector& budgets,
                                   const Limits& limits, const Solution& parity) {
  const Vector interior = interior_point(limits, parity.weights);
  const auto pulls = [&](double x) -> Vector { return parity.objective * std::exp(x) * budgets; };
  Limits unscaled = limits;
  unscaled.fully_invested = false;
  Vector w = interior;
  Index iterations = parity.iterations;
  const std::optional<double> root = find_multiplier([&](double x) {
    const Solution solution = solve(pulls(x), unscaled, w);
    iterations += solution.iterations;
    w = solution.weights;
    return std::log(w.sum());
  });

  // At the root, imposing the sum changes only the last digits.
  const std::optional<Vector> start = root ? find_feasible(limits, w) : std::nullopt;
  const bool usable = start && (start->array() > 0 || budgets.array() == 0).all();
  const Vector final_pulls = pulls(root.value_or(0));
  Solution solution = solve(final_pulls, limits, usable ? *start : interior);
  solution.iterations += iterations;
  return solution;
}

}  // namespace tailfolio
