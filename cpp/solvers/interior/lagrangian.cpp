#include "solvers/interior/lagrangian.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tailfolio::interior {
namespace {

using Form = Problem::Form;

// A row starts with at least this slack. One that holds blocks starts with a multiplier of one,
// or less where it is far from being met.
constexpr double kLeastRowSlack = 0.1;
constexpr double kLinearRowProduct = 0.02;
constexpr double kDependent = 1e-10;

}  // namespace

Lagrangian::Lagrangian(const Problem& problem, const Vector& guess)
    : space(problem.limits, guess, problem.form != Form::kSum),
      problem_(problem),
      typical_(problem.typical_weights()),
      anchor_(space.anchor({})) {
  const Limits& limits = problem.limits;
  ridge_.ridge = problem.ridge;
  prices_.rows.setZero(length(limits.rows));
  prices_.ceilings.setZero(length(problem.ceilings));
  add_objective();
  add_range(Vector::Ones(problem.assets()), limits.net_lower, limits.net_upper, prices_.net);
  for (Index r = 0; r < length(limits.rows); ++r) {
    const LinearLimit& row = limits.rows[r];
    add_range(row.coefficients, row.lower, row.upper, prices_.rows[r]);
  }
  if (limits.turnover.limited()) {
    add_distance_limit(limits.turnover.previous, limits.turnover.limit, prices_.turnover);
  }
  if (limits.gross.limit < kInfinity) {
    add_distance_limit(Vector::Zero(problem.assets()), limits.gross.limit, prices_.gross);
  }
  add_ceilings();
  for (std::vector<Row>* group : {&rows, &equalities}) {
    for (Row& row : *group) {
      row.linear.setZero(space.variables());
      space.add_gradient(1, row.affine.gradient, anchor_, row.linear);
      row.linear[space.k()] += row.affine.constant;
      for (const auto& [variable, coefficient] : row.slacks) row.linear[variable] = coefficient;
    }
  }
}

void Lagrangian::add_objective() {
  const Problem& problem = problem_;
  const Vector& guess = space.guess();
  double risk_unit = 0;
  for (const WeightedTerm& part : problem.terms) risk_unit += part.weight * problem.unit(part.term);
  unit_ = problem.form == Form::kSum ? problem.objective_unit() : risk_unit;
  if (problem.form == Form::kParity) {
    unit_ = std::max(problem.risk(guess) + problem.costs(guess), unit_ / 10);
  }

  Row objective = blank_row();
  const double barrier_unit = problem.form == Form::kParity ? 1 : unit_;
  auto box = std::make_unique<Box>(space, problem.limits, problem.barrier / barrier_unit);
  box_ = box.get();
  objective.parts.push_back({1, std::move(box), false});
  for (const WeightedTerm& part : problem.terms)
    add_term(objective, part.weight / unit_, part.term);
  if (problem.form != Form::kRatio) add_costs(objective, 1 / unit_);
  rows.push_back(std::move(objective));
  if (problem.form != Form::kRatio) return;

  // Any positive constant will do; this one leaves k near one.
  const double spread = (problem.linear.array() + problem.constant).abs().mean();
  excess_unit_ = std::max(-problem.costs(guess), spread > 0 ? spread / 2 : problem.linear.norm());
  Row excess = blank_row();
  add_costs(excess, 1 / excess_unit_);
  excess.constant = 1;
  excess.price = &prices_.charges;
  excess.price_unit = 1 / excess_unit_;
  add_inequality(std::move(excess), 1 + problem.costs(guess) / excess_unit_);
}

void Lagrangian::add_term(Row& row, double weight, const Term& term, double multiplier) {
  multiplier *= weight;
  BlockPtr block;
  if (term.scenarios) {
    block = scenario_block(space, *box_, term, typical_, multiplier);
    const Scenarios::Kind kind = term.scenarios->kind;
    curved = curved || kind == Scenarios::Kind::kRootExcess || kind == Scenarios::Kind::kEntropic;
  } else {
    std::optional<Gauge> gauge = term.gauge ? term.gauge() : std::nullopt;
    block = gauge ? gauge_block(space, *box_, std::move(*gauge), term.centre, typical_, multiplier)
                  : smooth_block(space, *term.function);
    curved = true;
  }
  row.parts.push_back({weight, std::move(block), false});
}

void Lagrangian::add_costs(Row& row, double weight) {
  const Limits& limits = problem_.limits;
  if (problem_.linear.size() > 0) row.affine.gradient = weight * problem_.linear;
  row.affine.constant = weight * problem_.constant;
  if (problem_.ridge > 0) {
    row.parts.push_back({weight, smooth_block(space, ridge_), false});
    curved = true;
  }
  const auto add_charge = [&](const Vector& rates, const Vector& centre) {
    row.parts.push_back({weight, distance_block(space, limits, rates, centre, weight), true});
  };
  if (limits.turnover.charged()) add_charge(limits.turnover.rates, limits.turnover.previous);
  if (limits.gross.rate > 0) {
    add_charge(Vector::Constant(limits.assets(), limits.gross.rate), Vector::Zero(limits.assets()));
  }
}

void Lagrangian::add_range(const Vector& coefficients, double lower, double upper, double& price) {
  // A row on pinned weights alone was checked with the other linear limits.
  const double size = gather(coefficients, space.free()).lpNorm<Eigen::Infinity>();
  if (size == 0) return;
  for (const double sign : {1, -1}) {
    const double end = sign > 0 ? upper : lower;
    if (std::isinf(end) || (lower == upper && sign < 0)) continue;
    Row row{{sign / size * coefficients, -sign / size * end}};
    row.price = &price;
    row.price_unit = -sign / size;
    row.linear_limit = true;
    const double value = row.affine.gradient.dot(space.guess()) + row.affine.constant;
    lower == upper ? add_equality(std::move(row)) : add_inequality(std::move(row), value);
  }
}

void Lagrangian::add_distance_limit(const Vector& centre, double limit, double& price) {
  const Vector ones = Vector::Ones(centre.size());
  Row row = blank_row();
  row.affine.constant = -limit;
  row.parts.push_back({1, distance_block(space, problem_.limits, ones, centre, 1), true});
  row.price = &price;
  row.price_unit = -1;
  row.linear_limit = true;
  add_inequality(std::move(row), (space.guess() - centre).lpNorm<1>() - limit);
}

void Lagrangian::add_ceilings() {
  std::vector<double> breaches;
  breaches.reserve(problem_.ceilings.size());
  for (const Ceiling& ceiling : problem_.ceilings)
    breaches.push_back(ceiling.breach(space.guess()));
  std::vector<double> starts;
  for (Index s = 0; s < length(problem_.slacks); ++s) {
    const Slack& slack = problem_.slacks[s];
    double start = slack.floor;
    for (std::size_t c = 0; c < breaches.size(); ++c) {
      const Ceiling& ceiling = problem_.ceilings[c];
      if (ceiling.slack != s) continue;
      start = std::max(start, breaches[c] * ceiling.unit / ceiling.elasticity);
    }
    starts.push_back(start + kLeastRowSlack);
    slack_variables_.push_back(box_->add_variable(starts[s], slack.floor, slack.cost / unit_));
    rows[0].slacks.emplace_back(slack_variables_[s], slack.cost / unit_);
  }
  for (Index c = 0; c < length(breaches); ++c) {
    const Ceiling& ceiling = problem_.ceilings[c];
    Row row = blank_row();
    row.affine.constant = -ceiling.limit / ceiling.unit;
    const double multiplier = breaches[c] > 1 ? 1 / breaches[c] : 1;
    add_term(row, 1 / ceiling.unit, ceiling.term, multiplier);
    if (ceiling.elastic()) {
      row.slacks.emplace_back(slack_variables_[ceiling.slack], -ceiling.elasticity / ceiling.unit);
      breaches[c] += row.slacks[0].second * starts[ceiling.slack];
    }
    row.price = &prices_.ceilings[c];
    row.price_unit = -1 / ceiling.unit;
    add_inequality(std::move(row), breaches[c], multiplier);
  }
}

void Lagrangian::add_inequality(Row row, double value, double multiplier) {
  const double slack = std::max(kLeastRowSlack, std::isfinite(value) ? -value : 0);
  const bool plain = row.parts.empty() && row.linear_limit;
  row.pair = space.add_pair(slack, plain ? kLinearRowProduct / slack : multiplier);
  rows.push_back(std::move(row));
}

// Leaves out an equality that the others imply.
void Lagrangian::add_equality(Row row) {
  Vector rest = gather(row.affine.gradient, space.free());
  const double size = rest.norm();
  for (const Vector& known : equality_basis_) rest -= known.dot(rest) * known;
  if (rest.norm() <= kDependent * size) return;
  equality_basis_.emplace_back(rest / rest.norm());
  equalities.push_back(std::move(row));
}

Vector Lagrangian::weights(const Iterate& at) const {
  Vector w;
  space.expand(at.x / at.x[space.k()], anchor_, w);
  return w;
}

}  // namespace tailfolio::interior
