#include "solvers/conflict.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "common/error.hpp"
#include "solvers/solve.hpp"

namespace tailfolio {
namespace {

// Room beyond the least trade that mends a breach. Without it the limits would leave one point,
// which under a curved ceiling has no multipliers.
constexpr double kLinearRoom = 1e-12;
constexpr double kCurvedRoom = 1e-7;
constexpr double kSecondsToCheck = 1;  // for each search over holdings, if the user set a time

Vector equal_weights(Index assets) {
  return Vector::Constant(assets, 1 / static_cast<double>(assets));
}

// A search that ends without a verdict counts as feasible, so no needed name is dropped.
bool conflicts(const Problem& problem) {
  return solve(problem, equal_weights(problem.assets())).status == Status::kInfeasible;
}

// Tries dropping each constraint in turn, and leaves it out if the conflict remains.
std::vector<std::string> reduce_conflict(Problem& problem) {
  std::vector<std::string> names;
  const auto keep_if_needed = [&](const std::string& name,
                                  const std::function<void(Problem&)>& drop) {
    Problem without = problem;
    drop(without);
    if (conflicts(without)) {
      problem = std::move(without);
    } else {
      names.push_back(name);
    }
  };
  const Limits& limits = problem.limits;
  if (problem.holdings.least_size > 0) {
    keep_if_needed(join("MinPosition(", problem.holdings.least_size, ")"),
                   [](Problem& p) { p.holdings.least_size = 0; });
  }
  if (problem.holdings.most < problem.assets()) {
    keep_if_needed(join("MaxAssets(", problem.holdings.most, ")"),
                   [](Problem& p) { p.holdings.most = p.assets(); });
  }
  for (Index c = length(problem.ceilings) - 1; c >= 0; --c) {
    keep_if_needed(problem.ceilings[c].name,
                   [c](Problem& p) { p.ceilings.erase(p.ceilings.begin() + c); });
  }
  if (limits.turnover.limited()) {
    keep_if_needed(join("MaxTurnover(", limits.turnover.limit, ")"),
                   [](Problem& p) { p.limits.turnover = {}; });
  }
  if (limits.gross.limit < kInfinity) {
    keep_if_needed(join("MaxGrossExposure(", limits.gross.limit, ")"),
                   [](Problem& p) { p.limits.gross = {}; });
  }
  for (Index r = length(limits.rows) - 1; r >= 0; --r) {
    keep_if_needed(limits.rows[r].name,
                   [r](Problem& p) { p.limits.rows.erase(p.limits.rows.begin() + r); });
  }
  keep_if_needed(join("the upper Bounds (which sum to ", limits.upper.cwiseMin(1).sum(),
                      limits.upper_origin, ")"),
                 [](Problem& p) { p.limits.upper.setConstant(kInfinity); });
  keep_if_needed(limits.lower.isZero(0)
                     ? "the lower Bounds (long only)"
                     : join("the lower Bounds (which sum to ", limits.lower.sum(), ")"),
                 [](Problem& p) { p.limits.lower.setConstant(-kInfinity); });
  keep_if_needed(limits.net_name(), [](Problem& p) { p.limits.free_net(); });
  return names;
}

// The least trade that meets every constraint but the turnover limit.
Solution least_trade(const Problem& problem) {
  Problem trade = problem.constraints_only();
  trade.limits.turnover.limit = kInfinity;
  trade.limits.turnover.rates.setOnes(problem.assets());
  return solve(trade, trade.limits.turnover.previous);
}

// How far the one ceiling that is left is from being met, or nothing.
std::string least_risk(const Problem& problem) {
  const auto hard = [](const Ceiling& ceiling) { return !ceiling.elastic(); };
  if (std::count_if(problem.ceilings.begin(), problem.ceilings.end(), hard) != 1) return {};
  const Ceiling& ceiling = *std::find_if(problem.ceilings.begin(), problem.ceilings.end(), hard);
  Problem lowest = problem.constraints_only();
  lowest.ceilings.clear();
  lowest.terms.push_back({1, ceiling.term});
  const Solution solution = solve(lowest, equal_weights(problem.assets()));
  if (!solution.proven()) return {};
  return join(" (the lowest ", ceiling.term.convex() ? "possible" : "found", " for ", ceiling.name,
              " is ", solution.objective, ")");
}

// The part of the trade to `mended` that fits in the turnover limit. Purchases and sales are each
// scaled down, so every breach shrinks, and the net exposure is kept within its range.
Vector partial_trade(const Limits& limits, const Vector& mended) {
  const Vector& previous = limits.turnover.previous;
  const Vector bought = (mended - previous).cwiseMax(0);
  const Vector sold = (previous - mended).cwiseMax(0);
  const double share = limits.turnover.limit / (bought.sum() + sold.sum());
  const double net = std::clamp(previous.sum() + share * (bought.sum() - sold.sum()),
                                limits.net_lower, limits.net_upper) -
                     previous.sum();
  const double total = std::max(limits.turnover.limit, std::abs(net));
  const auto part = [](const Vector& trades, double wanted) -> Vector {
    return trades.sum() > 0 ? std::min(wanted / trades.sum(), 1.0) * trades : trades;
  };
  return previous + part(bought, (total + net) / 2) - part(sold, (total - net) / 2);
}

// Widens each limit just enough to admit w.
void admit(const Vector& w, double room, Problem& problem) {
  Limits& limits = problem.limits;
  limits.lower = limits.lower.cwiseMin(w);
  limits.upper = limits.upper.cwiseMax(w);
  for (LinearLimit& row : limits.rows) {
    row.lower = std::min(row.lower, row.coefficients.dot(w));
    row.upper = std::max(row.upper, row.coefficients.dot(w));
  }
  limits.gross.limit = std::max(limits.gross.limit, w.lpNorm<1>());
  limits.turnover.limit = std::max(limits.turnover.limit, limits.turnover.traded(w));
  for (Ceiling& ceiling : problem.ceilings) {
    if (ceiling.elastic()) continue;
    ceiling.limit = std::max(ceiling.limit, ceiling.term.value(w) + room * ceiling.unit);
  }
  Cardinality& holdings = problem.holdings;
  holdings.most = std::max(holdings.most, (w.array() != 0).count());
  for (const double weight : w) {
    if (weight != 0) holdings.least_size = std::min(holdings.least_size, std::abs(weight));
  }
}

}  // namespace

void fail_infeasible(const Problem& problem) {
  Problem core = problem.constraints_only();
  if (core.holdings.seconds < kInfinity) core.holdings.seconds = kSecondsToCheck;
  std::string text;
  for (const std::string& name : reduce_conflict(core)) text += (text.empty() ? "" : "; ") + name;
  text += least_risk(core) + ". Relax one of them";
  if (core.limits.turnover.limited()) {
    const Solution trade = least_trade(problem);
    if (trade.found()) {
      text += join(". Mending the breach takes a turnover of ", trade.objective,
                   ": give MaxTurnover on_conflict='approach' to move towards the other limits, "
                   "or on_conflict='exceed' to trade that much");
    }
  }
  fail(Fault::kInfeasible,
       core.convex() ? "no portfolio meets" : "a local search found no portfolio that meets",
       " these constraints together: ", text);
}

void fail_unbounded() {
  fail(Fault::kInfeasible,
       "the problem is unbounded: the objective improves without limit as the positions grow; add "
       "finite Bounds or MaxGrossExposure");
}

void settle_turnover_conflict(Problem& problem) {
  Turnover& turnover = problem.limits.turnover;
  if (!turnover.limited() || turnover.on_conflict == OnConflict::kRaise) return;
  if (problem.violation(turnover.previous).empty()) return;
  const Solution trade = least_trade(problem);
  if (!trade.found() || trade.objective <= turnover.limit) return;
  const double room = problem.ceilings.empty() ? kLinearRoom : kCurvedRoom;
  if (turnover.on_conflict == OnConflict::kExceed) {
    problem.limits.notes.push_back(
        join("the holdings broke other limits, and the least trade that "
             "mends them, ",
             trade.objective, ", exceeds MaxTurnover(", turnover.limit, ")"));
    turnover.limit = trade.objective + room;
    return;
  }
  const Vector w = partial_trade(problem.limits, trade.weights);
  problem.limits.notes.push_back(
      join("MaxTurnover(", turnover.limit, ") was spent on a breach that takes ", trade.objective,
           " to mend, so the weights still break ", problem.violation(w)));
  admit(w, room, problem);
}

}  // namespace tailfolio
