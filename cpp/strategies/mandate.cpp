#include "strategies/mandate.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "solvers/conflict.hpp"

namespace tailfolio {
namespace {

// The benchmark's weights on these assets, scaled to their former total.
void restrict_benchmark(const Indices& assets, Vector& benchmark, std::vector<std::string>& notes) {
  if (benchmark.size() == 0) return;
  const Vector whole = std::exchange(benchmark, gather(benchmark, assets));
  if ((benchmark.array() != 0).count() == (whole.array() != 0).count()) return;
  const double scale = whole.sum() / benchmark.sum();
  if (!(scale > 0 && std::isfinite(scale))) {
    fail(Fault::kInput,
         "the benchmark's assets are not among those that can be used here; they need enough "
         "history, and an account must list them among its assets");
  }
  notes.push_back(join("the benchmark has a weight of ", whole.sum() - benchmark.sum(),
                       " in assets that cannot be used here; it was spread over the others"));
  benchmark *= scale;
}

void restrict_groups(const Indices& assets, GroupBudget& budget) {
  Indices group;
  Vector present = Vector::Zero(budget.lower.size());
  for (const Index asset : assets) {
    group.push_back(budget.group[asset]);
    present[group.back()] = 1;
  }
  budget.group = std::move(group);
  if (budget.lower == budget.upper) {
    const Vector kept = present.cwiseProduct(budget.lower);
    if (kept.sum() > 0) budget.lower = budget.upper = kept / kept.sum();
    return;
  }
  for (Index g = 0; g < present.size(); ++g) {
    if (present[g] == 0) budget.lower[g] = -(budget.upper[g] = kInfinity);
  }
}

// A bound that is not stated is long only, and at most one.
void fill_bounds(Index assets, Limits& limits) {
  if (limits.assets() == 0) {
    limits.lower.setZero(assets);
    limits.upper.setOnes(assets);
  }
  for (Index i = 0; i < assets; ++i) {
    if (std::isnan(limits.lower[i])) limits.lower[i] = 0;
    if (std::isnan(limits.upper[i])) limits.upper[i] = 1;
    if (limits.lower[i] <= limits.upper[i]) continue;
    fail(Fault::kInfeasible, "Bounds for ", asset_name(i), " has lower ", limits.lower[i],
         " above upper ", limits.upper[i]);
  }
  // A long-only upper bound of one never binds, and would only make vertices degenerate.
  if (limits.lower.minCoeff() < 0 || limits.lower.maxCoeff() >= 1 || limits.net_upper > 1) return;
  for (double& upper : limits.upper) upper = upper >= 1 ? kInfinity : upper;
}

}  // namespace

void Mandate::add_bounds(const Vector& lower, const Vector& upper) {
  if (limits.assets() == 0) {
    limits.lower = lower;
    limits.upper = upper;
  }
  for (Index i = 0; i < limits.assets(); ++i) {
    limits.lower[i] = std::fmax(limits.lower[i], lower[i]);
    limits.upper[i] = std::fmin(limits.upper[i], upper[i]);
    if (!(limits.lower[i] > limits.upper[i])) continue;
    fail(Fault::kInfeasible, "two Bounds conflict for ", asset_name(i), ": at least ",
         limits.lower[i], " and at most ", limits.upper[i]);
  }
}

void Mandate::add_turnover(const Vector& previous, double limit, const Vector& rates,
                           OnConflict on_conflict) {
  Turnover& turnover = limits.turnover;
  if (previous.size() > 0) {
    if (turnover.previous.size() > 0 && turnover.previous != previous) {
      fail(Fault::kInput,
           "the turnover constraints differ in their previous weights; give one set");
    }
    turnover.previous = previous;
  }
  if (limit < turnover.limit) {
    turnover.limit = limit;
    turnover.on_conflict = on_conflict;
  }
  if (rates.isZero(0)) return;
  if (turnover.rates.size() == 0) turnover.rates.setZero(rates.size());
  turnover.rates += rates;
}

void Mandate::add_net_exposure(double lower, double upper) {
  if (!std::exchange(states_net, true)) limits.free_net();
  limits.net_lower = std::max(limits.net_lower, lower);
  limits.net_upper = std::min(limits.net_upper, upper);
  if (limits.net_lower <= limits.net_upper) return;
  fail(Fault::kInfeasible, "two NetExposure limits conflict: at least ", limits.net_lower,
       " and at most ", limits.net_upper);
}

void Mandate::add_holdings(const Cardinality& more) {
  holdings.most = std::min(holdings.most, more.most);
  holdings.least_size = std::max(holdings.least_size, more.least_size);
  holdings.gap = std::max(holdings.gap, more.gap);
  holdings.seconds = std::min(holdings.seconds, more.seconds);
}

Mandate Mandate::restricted(const Indices& assets, const Vector& held) const {
  Mandate part = *this;
  Turnover& turnover = part.limits.turnover;
  for (Vector* by_asset :
       {&part.budgets, &part.limits.lower, &part.limits.upper, &turnover.rates}) {
    if (by_asset->size() > 0) *by_asset = gather(*by_asset, assets);
  }
  auto& rows = part.limits.rows;
  const Index total = rows.empty() ? 0 : rows[0].coefficients.size();
  for (LinearLimit& row : rows) row.coefficients = gather(row.coefficients, assets);
  const auto lapsed = [](const LinearLimit& row) { return row.coefficients.isZero(0); };
  if (length(assets) < total) {
    rows.erase(std::remove_if(rows.begin(), rows.end(), lapsed), rows.end());
  }
  const Vector& previous = held.size() > 0 ? held : limits.turnover.previous;
  if (previous.size() > 0) {
    turnover.previous = gather(previous, assets);
    turnover.limit += std::abs(previous.sum() - turnover.previous.sum());
  }
  for (GroupBudget& budget : part.group_budgets) restrict_groups(assets, budget);
  restrict_benchmark(assets, part.benchmark, part.limits.notes);
  for (RiskLimit& limit : part.risk_limits) {
    restrict_benchmark(assets, limit.benchmark, part.limits.notes);
  }
  if (reference) part.reference = std::make_shared<Mandate>(reference->restricted(assets, {}));
  return part;
}

Problem Mandate::problem_for(const Distribution& distribution) const {
  Problem problem{limits, distribution.dispersions().cwiseSqrt()};
  const double floor = std::sqrt(kRoundingVariance) * problem.scales.maxCoeff();
  for (double& scale : problem.scales) scale = scale > floor ? scale : 0;
  fill_bounds(distribution.assets(), problem.limits);
  if (min_return > -kInfinity) {
    const Vector mean = distribution.mean();
    problem.limits.rows.push_back(
        {mean, min_return, kInfinity,
         join("MinReturn(", min_return, "), where the best asset's mean is ", mean.maxCoeff(),
              " a period")});
  }
  problem.ridge = ridge;
  problem.holdings = holdings;
  for (const RiskLimit& limit : risk_limits) {
    problem.add_ceiling(limit.measure->term(distribution, limit.benchmark), limit.limit,
                        limit.name);
  }
  settle_turnover_conflict(problem);
  return problem;
}

std::string Mandate::beyond_linear() const {
  if (!limits.fully_invested()) return "NetExposure";
  if (limits.gross.limit < kInfinity) return "MaxGrossExposure";
  if (limits.gross.rate > 0 || ridge > 0) return "WeightPenalty";
  if (!risk_limits.empty()) return "MaxRisk";
  if (holdings.most < Cardinality{}.most) return "MaxAssets";
  return holdings.least_size > 0 ? "MinPosition" : "";
}

Limits Mandate::limits_for(const Distribution& distribution) const {
  if (const std::string name = beyond_linear(); !name.empty()) {
    fail(Fault::kInput, "this strategy cannot take ", name,
         "; drop it, or use MinimumRisk, which takes every measure and limit");
  }
  return problem_for(distribution).limits;
}

}  // namespace tailfolio
