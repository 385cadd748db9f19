// The proof of an answer. It trusts nothing that the iteration did: the objective is that of the
// rounded weights, and the bound holds for any multipliers.
#include <algorithm>
#include <cmath>

#include "solvers/duality.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/interior/lagrangian.hpp"

namespace tailfolio::interior {
namespace {

constexpr double kOnKink = 1e-9;  // a weight this near a kink of a charge is on it

}  // namespace

// Minimises the Lagrangian over the box, with every block replaced by its minorant.
double Lagrangian::dual_bound(const Iterate& at, Solution& solution) {
  const Limits& limits = problem_.limits;
  const Vector zero = Vector::Zero(problem_.assets());
  Affine barrier{zero};
  Affine risk{zero};
  Affine priced{zero};  // the costs and the ceilings
  Affine linear{zero};  // the linear limits and the charges
  Vector slack_slopes = Vector::Zero(space.variables());
  prices_.scale(0);
  prices_.charges = problem_.form == Problem::Form::kRatio ? 0 : 1 / unit_;
  double bound = 0;
  const auto add_row = [&](Row& row, double multiplier) {
    Affine& sum = row.linear_limit ? linear : priced;
    sum.gradient += multiplier * row.affine.gradient;
    sum.constant += multiplier * row.affine.constant;
    bound += multiplier * row.constant;
    for (const auto& [variable, slope] : row.slacks) slack_slopes[variable] += multiplier * slope;
    if (row.price != nullptr) *row.price += multiplier * row.price_unit;
    for (Index p = 0; p < length(row.parts); ++p) {
      Affine* target = row.parts[p].charge ? &linear : &sum;
      if (&row == rows.data() && p <= length(problem_.terms)) target = p == 0 ? &barrier : &risk;
      row.parts[p].block->add_minorant(at, *target);
    }
  };
  for (Row& row : rows) add_row(row, row.pair < 0 ? 1 : at.dual[row.pair]);
  for (Index e = 0; e < length(equalities); ++e) add_row(equalities[e], at.equality_dual[e]);

  prices_.gradient = barrier.gradient + risk.gradient + priced.gradient;
  solution.prices = prices_;
  solution.gradient = unit_ * risk.gradient;
  const double reach = 1 + 2 * weights(at).lpNorm<1>();
  double per_k = risk.constant + priced.constant + linear.constant;
  for (Index i = 0; i < limits.assets(); ++i) {
    const double slope = prices_.gradient[i] + linear.gradient[i];
    per_k += least_product(slope, limits.lower[i], limits.upper[i], reach);
  }
  for (Index s = 0; s < length(slack_variables_); ++s) {
    const Index variable = slack_variables_[s];
    bound += least_product(slack_slopes[variable], problem_.slacks[s].floor, kInfinity,
                           1 + 2 * std::abs(at.x[variable]));
  }
  bound += barrier.constant;
  return bound + (space.scaled() ? least_product(per_k, 0, kInfinity, 2 * at.x[space.k()]) : per_k);
}

bool Lagrangian::round_weights(const Iterate& at, bool pin, Vector& w) const {
  Limits face = problem_.limits;
  w = weights(at);
  if (pin) {
    box_->pin_active(at, face);
    const auto pin_near = [&](Index i, double kink) {
      const bool allowed = face.lower[i] <= kink && kink <= face.upper[i];
      const bool barred = kink <= 0 && problem_.barrier.size() > 0;
      if (allowed && !barred && std::abs(w[i] - kink) < kOnKink)
        face.lower[i] = face.upper[i] = kink;
    };
    for (Index i = 0; i < w.size(); ++i) {
      if (face.turnover.applies()) pin_near(i, face.turnover.previous[i]);
      if (face.gross.applies()) pin_near(i, 0);
    }
  }
  const std::optional<Vector> feasible = find_feasible(face, w);
  if (feasible) w = *feasible;
  return feasible && w.allFinite() && problem_.violation(w).empty();
}

// Restates the bound and the prices in the problem's own form, and measures the gap.
void Lagrangian::judge(double bound, Solution& solution) const {
  const Vector& w = solution.weights;
  const double risk = problem_.risk(w);
  const double costs = problem_.costs(w);
  double scale = 1;
  if (problem_.form == Problem::Form::kSum) {
    const double slacks = problem_.slack_cost(w);
    solution.objective = risk + costs + slacks - problem_.log_barrier(w);
    // The barrier of a pinned weight is a constant that the box never saw.
    for (Index i = 0; i < problem_.barrier.size(); ++i) {
      if (problem_.barrier[i] == 0 || problem_.limits.lower[i] < problem_.limits.upper[i]) continue;
      bound -= problem_.barrier[i] / unit_ * std::log(w[i]);
    }
    bound *= unit_;
    scale = std::max(std::abs(risk) + std::abs(costs) + std::abs(slacks), kLeastGapScale * unit_);
    solution.prices.scale(unit_);
  } else if (problem_.form == Problem::Form::kRatio) {
    // At this k the costs meet their constant, and the objective is k risk / unit.
    const double k = -excess_unit_ / costs;
    solution.objective = costs < 0 ? costs / std::max(risk, 0.0) : kInfinity;
    solution.prices.scale(k * unit_ / excess_unit_ * square(solution.objective));
    bound = bound > 0 ? -excess_unit_ / (unit_ * bound) : -kInfinity;
    scale = -solution.objective;
  } else {
    solution.objective = std::log(std::max(risk + costs, 0.0)) - problem_.log_barrier(w);
    solution.prices.scale(unit_ / (risk + costs));
    bound += std::log(unit_) - 1;
  }
  solution.lower_bound = std::min(bound, solution.objective);
  // A bound above the objective is rounding at best, so it counts against the proof too.
  const double gap = std::abs(solution.objective - bound) / scale;
  solution.gap = solution.residual = std::isfinite(gap) ? gap : kInfinity;
}

Solution Lagrangian::preview(const Iterate& at) {
  Solution solution = Solution::ended(Status::kAbandoned);
  dual_bound(at, solution);
  solution.weights = weights(at);
  solution.objective = 1;  // the prices are left in the method's own units
  return solution;
}

Solution Lagrangian::certify(const Iterate& at) {
  Solution dual;
  const double bound = dual_bound(at, dual);
  Solution best = dual;
  for (const bool pin : {true, false}) {
    Solution candidate = dual;
    if (round_weights(at, pin, candidate.weights)) judge(bound, candidate);
    // Weights that are exactly on their bounds are worth a somewhat wider gap.
    if (pin || candidate.residual < best.residual / 2) best = std::move(candidate);
    if (best.residual <= kProof) break;
  }
  return best;
}

}  // namespace tailfolio::interior
