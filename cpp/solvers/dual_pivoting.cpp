#include "solvers/dual_pivoting.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/kkt.hpp"
#include "solvers/minimise.hpp"
#include "solvers/principal_pivots.hpp"
#include "solvers/report.hpp"

namespace tailfolio {
namespace {

// Beyond these counts SQP's sparse steps win. Without turnover every weight costs a pivot.
constexpr Index kMostItems = 136, kMostItemsAllFree = 72;
constexpr double kVanished = 1e-6;
constexpr double kAtEnd = 10 * kTouching;

// The largest slope left on a weight that could follow it, or price on a limit that does not bind.
double stationarity_error(const Limits& limits, const Solution& solution) {
  const Vector& w = solution.weights;
  const ShadowPrices& prices = solution.prices;
  const auto [down, up] = weight_slopes(limits, solution);
  if (!down.allFinite()) return kInfinity;
  double error = 0;
  for (Index j = 0; j < w.size(); ++j) {
    error = std::max(
        {error, w[j] > limits.lower[j] ? down[j] : 0, w[j] < limits.upper[j] ? -up[j] : 0});
  }
  const auto check = [&](double price, double value, double lower, double upper, double size) {
    const double room = price > 0 ? value - lower : upper - value;
    if (room > kAtEnd * size) error = std::max(error, std::abs(price) * size);
  };
  check(prices.net, w.sum(), limits.net_lower, limits.net_upper, 1);
  if (prices.turnover != 0) {
    check(prices.turnover, limits.turnover.traded(w), -kInfinity, limits.turnover.limit, 1);
  }
  for (Index r = 0; r < prices.rows.size(); ++r) {
    if (prices.rows[r] == 0) continue;
    const LinearLimit& row = limits.rows[r];
    check(prices.rows[r], row.coefficients.dot(w), row.lower, row.upper,
          row.coefficients.lpNorm<Eigen::Infinity>());
  }
  return error;
}

}  // namespace

bool suits_dual_pivoting(const Limits& limits) {
  const Index most = limits.turnover.applies() ? kMostItems : kMostItemsAllFree;
  return limits.assets() + length(limits.rows) < most && !limits.gross.applies();
}

std::optional<Solution> minimise_model(Objective& objective, const Problem& problem) {
  const Limits& limits = problem.limits;
  Vector centre;
  if (limits.turnover.applies()) {
    centre = limits.turnover.previous.cwiseMax(limits.lower).cwiseMin(limits.upper);
  } else {
    centre = limits.usual_net() * problem.typical_weights();
  }
  Solution solution;
  Vector& gradient = solution.gradient;
  const double usual = objective.evaluate(centre, gradient);
  if (!std::isfinite(usual) || !gradient.allFinite()) return std::nullopt;
  PrincipalPivots pivots(limits);
  if (!pivots.solve(objective.curvature(), centre, gradient)) return std::nullopt;
  pivots.read(solution);

  // The proof trusts only the weights and the prices.
  const Vector& w = solution.weights;
  solution.iterations = 1;
  solution.objective = objective.evaluate(w, gradient) + limits.charge(w);
  // At a perfect hedge the objective has no size left to judge a residual by.
  if (!(std::abs(solution.objective) > kVanished * std::abs(usual))) return std::nullopt;
  solution.prices.gradient = gradient;
  solution.residual = stationarity_error(limits, solution) /
                      std::max(gradient.cwiseProduct(w).lpNorm<1>(), std::abs(solution.objective));
  if (solution.residual <= MinimiseOptions{}.tolerance && limits.violation(w, kAtEnd).empty()) {
    solution.status = Status::kLocal;
  }
  return solution;
}

}  // namespace tailfolio
