#include "solvers/selection.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/simplex/method.hpp"

namespace tailfolio {
namespace {

// Without a time limit the search stops after about this many nanoseconds of work. They are counted
// and not timed, so the answer does not depend on the machine's load. A search that can prove
// nothing gets less.
constexpr double kWork = 1e10;
constexpr double kLocalWork = 1e9;

}  // namespace

Selection::Selection(const Problem& problem, const SumSolver& custom)
    : problem_(problem),
      custom_(custom),
      relaxed_(problem),
      lower_(problem.limits.lower),
      upper_(problem.limits.upper),
      root_(problem.assets(), Choice::kOpen),
      allowed_work_(problem.convex() && !custom ? kWork : kLocalWork) {
  relaxed_.holdings = {};
  const double least = problem.holdings.least_size;
  for (Index i = 0; i < problem.assets(); ++i) {
    if (upper_[i] < least) upper_[i] = std::min(upper_[i], 0.0);
    if (lower_[i] > -least) lower_[i] = std::max(lower_[i], 0.0);
    if (lower_[i] > 0 || upper_[i] < 0) root_[i] = holding(lower_[i]);
    if (lower_[i] == 0 && upper_[i] == 0) root_[i] = Choice::kOut;
  }
}

Choice Selection::holding(double weight) const {
  return weight < 0 && problem_.holdings.least_size > 0 ? Choice::kShort : Choice::kHeld;
}

bool Selection::allows(Index asset, Choice choice) const {
  const bool sized = problem_.holdings.least_size > 0;
  if (choice == Choice::kShort) return sized && lower_[asset] < 0;
  return choice != Choice::kHeld || !sized || upper_[asset] > 0;
}

Choices Selection::support(const Vector& w) const {
  Choices choices(w.size());
  for (Index i = 0; i < w.size(); ++i) choices[i] = w[i] == 0 ? Choice::kOut : holding(w[i]);
  return choices;
}

const Limits* Selection::limits(const Choices& choices) {
  const Cardinality& holdings = problem_.holdings;
  const auto count = [&](Choice choice) {
    return std::count(choices.begin(), choices.end(), choice);
  };
  const Index places =
      std::min(holdings.most, length(choices)) - count(Choice::kHeld) - count(Choice::kShort);
  if (places < 0) return nullptr;
  Limits& limits = relaxed_.limits;
  limits.lower = lower_;
  limits.upper = upper_;
  // An open asset takes at least the share of a place that its weight is of its cap.
  LinearLimit fill{Vector::Zero(length(choices)), -kInfinity, static_cast<double>(places), {}};
  Index capped = 0;
  for (Index i = 0; i < length(choices); ++i) {
    double& low = limits.lower[i];
    double& high = limits.upper[i];
    if (choices[i] == Choice::kOut || (choices[i] == Choice::kOpen && places == 0)) {
      low = std::max(low, 0.0);
      high = std::min(high, 0.0);
    } else if (choices[i] == Choice::kOpen) {
      if (low == 0 || high == 0) fill.coefficients[i] = 1 / (low + high);
      if (fill.coefficients[i] != 0) ++capped;
    } else if (choices[i] == Choice::kShort) {
      high = std::min(high, -holdings.least_size);
    } else if (holdings.least_size > 0) {
      low = std::max(low, holdings.least_size);
    }
    if (low > high) return nullptr;
  }
  limits.rows.resize(problem_.limits.rows.size());
  if (capped > places) limits.rows.push_back(std::move(fill));
  return &limits;
}

Solution Selection::solve(const Choices& choices, const Vector& guess) {
  if (limits(choices) == nullptr) return Solution::ended(Status::kInfeasible);
  Solution solution = solve_continuous(relaxed_, guess, custom_);
  if (solution.prices.rows.size() > 0) {
    solution.prices.rows.conservativeResize(length(problem_.limits.rows));
  }
  count_work(solution);
  return solution;
}

// A rough model of an iteration: passes over the data, a Gram matrix and a factorisation.
void Selection::count_work(const Solution& solution) {
  constexpr double kOverhead = 4000;
  constexpr Index kPivotsAnIteration = 20;
  constexpr double kPerRow = 60;
  constexpr double kFlopsPerNanosecond = 10;
  const Limits& limits = relaxed_.limits;
  const auto assets = static_cast<double>(limits.assets());
  const bool sparse = suits_sqp(relaxed_);
  const auto size =
      static_cast<double>(sparse ? (solution.weights.array() != 0).count()
                                 : (limits.lower.array() < limits.upper.array()).count());
  double each = kOverhead + size * size * (size + static_cast<double>(limits.rows.size())) /
                                kFlopsPerNanosecond;
  const auto add = [&](const Term& term) {
    const double rows = term.scenarios ? static_cast<double>(term.scenarios->centred->rows()) : 0;
    each += rows * (kPerRow + size * size / kFlopsPerNanosecond) + assets * (assets + rows) / 2;
  };
  for (const WeightedTerm& part : relaxed_.terms) add(part.term);
  for (const Ceiling& ceiling : relaxed_.ceilings) add(ceiling.term);
  const Index steps = solution.iterations / (suits_simplex(relaxed_) ? kPivotsAnIteration : 1);
  work_ += each * static_cast<double>(steps + 2);
  iterations_ += solution.iterations;
}

bool Selection::spent(double share) const {
  if (problem_.holdings.seconds == kInfinity) return work_ >= share * allowed_work_;
  return deadline_.passed(share);
}

}  // namespace tailfolio
