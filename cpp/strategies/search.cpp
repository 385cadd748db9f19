#include "strategies/search.hpp"

#include <algorithm>
#include <utility>

#include "common/composite.hpp"
#include "common/error.hpp"
#include "solvers/conflict.hpp"
#include "solvers/fractional.hpp"
#include "strategies/group_budgets.hpp"
#include "strategies/starts.hpp"

namespace tailfolio {
namespace {

constexpr Index kLocalStarts = 12;
constexpr Index kGroupStarts = 24;
constexpr Index kSlowSearch = 3;   // it gets one in this many of the starts
constexpr double kInvalid = 1e-8;  // a Gaussian lies on the very edge of validity

// Calls visit(measure, benchmark) for the objective's measure and for those of the risk limits.
template <class Visit>
void for_each_measure(const Search& search, const Visit& visit) {
  if (search.measure != nullptr) visit(*search.measure, search.mandate.benchmark);
  for (const RiskLimit& limit : search.mandate.risk_limits) visit(*limit.measure, limit.benchmark);
}

std::vector<Ceiling> validity_ceilings(const Search& search) {
  std::vector<Ceiling> ceilings;
  for_each_measure(search, [&](const Measure& measure, const Vector& benchmark) {
    for (auto& condition : measure.validity(search.distribution)) {
      std::shared_ptr<Objective> function = std::move(condition);
      if (benchmark.size() > 0) function = shifted(function, benchmark);
      ceilings.push_back({{function, Geometry::kNonConvex}, 0, 1, measure.validity_name()});
    }
  });
  return ceilings;
}

// Throws if the constraints conflict even without those that are not convex, which is certain.
void require_convex_limits(const Problem& problem, const Vector& guess) {
  Problem part = problem.constraints_only();
  const auto doubtful = [](const Ceiling& ceiling) { return !ceiling.term.convex(); };
  part.ceilings.erase(std::remove_if(part.ceilings.begin(), part.ceilings.end(), doubtful),
                      part.ceilings.end());
  if (solve(part, guess).status == Status::kInfeasible) fail_infeasible(part);
  if (problem.form == Problem::Form::kRatio) require_positive_excess(problem);
}

bool has_one_minimum(const Problem& problem) {
  const auto unimodal = [](const WeightedTerm& part) {
    return part.term.geometry != Geometry::kNonConvex;
  };
  return std::all_of(problem.terms.begin(), problem.terms.end(), unimodal) &&
         problem.convex_ceilings();
}

}  // namespace

Problem Search::pose() const {
  Problem problem = mandate.problem_for(distribution);
  prepare_group_budgets(mandate.group_budgets, distribution, problem.limits);
  state_objective(problem);
  if (!within_validity) return problem;
  for (Ceiling& ceiling : validity_ceilings(*this)) problem.ceilings.push_back(std::move(ceiling));
  return problem;
}

Solution Search::solve_from_starts(const Problem& problem, const Vector& guess,
                                   Index starts) const {
  SumSolver custom;
  if (!mandate.group_budgets.empty())
    custom = group_budget_search(mandate.group_budgets, distribution);
  const Vector dispersions = problem.scales.cwiseAbs2();
  // Balancing the groups needs a start that holds them all.
  const Index given = custom ? 0 : 1;
  Solution best = best_of(suits_sqp(problem) ? starts : starts / kSlowSearch, [&](Index index) {
    const Vector start =
        index < given ? guess
                      : problem.limits.usual_net() * spread_guess(index - given, dispersions);
    Solution solution = solve_continuous(pose(), start, custom);
    if (solution.status == Status::kUnbounded) require_found(problem, solution);
    return solution;
  });
  if (!best.found() || problem.holdings.violation(best.weights).empty()) return best;
  return solve(problem, best.weights, custom);
}

Solution Search::run(Problem& problem, const Vector& guess, const Vector& warm) {
  const bool grouped = !mandate.group_budgets.empty();
  if (!grouped && has_one_minimum(problem)) {
    const bool reuse = warm.size() > 0 && !problem.holdings.applies(problem.assets());
    Solution solution = solve(problem, reuse ? warm : guess);
    require_found(problem, solution);
    return solution;
  }
  const Index starts = grouped ? kGroupStarts : kLocalStarts;
  Solution solution = solve_from_starts(problem, guess, starts);
  if (!solution.found()) require_convex_limits(problem, guess);
  if (!solution.found() && grouped && solution.status != Status::kWorkLimit &&
      solution.status != Status::kTimeLimit) {
    fail(Fault::kInfeasible,
         "none of the searches found a portfolio that meets GroupRiskBudget together with the "
         "other constraints; relax the Bounds or GroupBounds, or change the budgets");
  }
  require_found(problem, solution);

  const std::vector<Ceiling> validity = validity_ceilings(*this);
  const auto broken = [&](const Ceiling& c) { return c.term.value(solution.weights) > kInvalid; };
  const auto invalid = std::find_if(validity.begin(), validity.end(), broken);
  if (invalid == validity.end()) return solution;
  within_validity = true;
  Problem restricted = pose();
  Solution valid = solve_from_starts(restricted, solution.weights, starts);
  if (valid.found()) {
    valid.iterations += solution.iterations;
    valid.notes.push_back("the search was kept within " + invalid->name +
                          ", since the measure cannot be trusted at the best weights outside it");
    problem = std::move(restricted);
    return valid;
  }
  if (measure != nullptr && !measure->validity_name().empty() &&
      problem.risk(solution.weights) <= 0) {
    fail(Fault::kInfeasible, "no portfolio was found within ", invalid->name,
         ", and outside it the measure shows no loss at all; use ExpectedShortfall");
  }
  return solution;
}

void Search::conclude(const Problem& problem, Solution& solution) const {
  tailfolio::conclude(solution, problem);
  for_each_measure(*this, [&](const Measure& used, const Vector& benchmark) {
    add_caveat(solution, used, distribution, benchmark);
  });
  for (const GroupBudget& budget : mandate.group_budgets) {
    add_caveat(solution, *budget.measure, distribution);
  }
}

}  // namespace tailfolio
