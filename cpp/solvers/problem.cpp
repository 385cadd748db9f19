#include "solvers/problem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tailfolio {

std::string Cardinality::violation(const Vector& w) const {
  if (!applies(w.size())) return {};
  if ((w.array() != 0).count() > most) return "MaxAssets";
  for (const double weight : w) {
    if (weight != 0 && std::abs(weight) < least_size - kFeasibility) return "MinPosition";
  }
  return {};
}

double Problem::risk(const Vector& w) const {
  double total = 0;
  for (const WeightedTerm& part : terms) total += part.weight * part.term.value(w);
  return total;
}

double Problem::costs(const Vector& w) const {
  return (linear.size() > 0 ? linear.dot(w) : 0) + constant + ridge * w.squaredNorm() +
         limits.charge(w);
}

double Problem::log_barrier(const Vector& w) const {
  double total = 0;
  for (Index i = 0; i < barrier.size(); ++i) {
    if (barrier[i] > 0) total += barrier[i] * std::log(std::max(w[i], 0.0));
  }
  return total;
}

double Problem::slack_cost(const Vector& w) const {
  double total = 0;
  for (Index s = 0; s < length(slacks); ++s) {
    double needed = slacks[s].floor;
    for (const Ceiling& ceiling : ceilings) {
      if (ceiling.slack != s) continue;
      const double excess = (ceiling.term.value(w) - ceiling.limit) / ceiling.elasticity;
      if (std::isnan(excess)) return kInfinity;
      needed = std::max(needed, excess);
    }
    total += slacks[s].cost * needed;
  }
  return total;
}

double Problem::value(const Vector& w) const {
  if (form == Form::kSum) return risk(w) + costs(w) - log_barrier(w) + slack_cost(w);
  if (form == Form::kRatio) return costs(w) / std::max(risk(w), 0.0);
  return std::log(std::max(risk(w) + costs(w), 0.0)) - log_barrier(w);
}

Sum Problem::smooth_part() const {
  Sum sum;
  sum.linear = linear;
  sum.ridge = ridge;
  for (const WeightedTerm& part : terms) sum.add(part.weight, *part.term.function);
  return sum;
}

void Problem::remove_costs(const Vector& w, Vector& gradient) const {
  if (ridge > 0) gradient -= 2 * ridge * w;
  if (linear.size() > 0) gradient -= linear;
}

std::string Problem::violation(const Vector& w) const {
  if (auto broken = limits.violation(w, kFeasibility); !broken.empty()) return broken;
  for (const Ceiling& ceiling : ceilings) {
    if (!ceiling.elastic() && !(ceiling.breach(w) <= kFeasibility)) return ceiling.name;
  }
  return holdings.violation(w);
}

bool Problem::convex() const {
  const auto convex_term = [](const WeightedTerm& part) { return part.term.convex(); };
  return std::all_of(terms.begin(), terms.end(), convex_term) && convex_ceilings();
}

bool Problem::convex_ceilings() const {
  return std::all_of(ceilings.begin(), ceilings.end(),
                     [](const Ceiling& ceiling) { return ceiling.term.convex(); });
}

bool Problem::single_term() const {
  return form == Form::kSum && terms.size() == 1 && linear.size() == 0 && barrier.size() == 0 &&
         ridge == 0 && slacks.empty() && !limits.charged();
}

Problem Problem::constraints_only() const {
  Problem bare{limits, scales};
  bare.limits.turnover.rates.resize(0);
  bare.limits.gross.rate = 0;
  bare.holdings = holdings;
  std::copy_if(ceilings.begin(), ceilings.end(), std::back_inserter(bare.ceilings),
               [](const Ceiling& ceiling) { return !ceiling.elastic(); });
  return bare;
}

Vector Problem::typical_weights() const {
  // Inverse risk, but neither cash nor a nearly riskless asset may take everything.
  const double usual = scales.mean();
  Vector w = Vector::Ones(assets());
  for (Index i = 0; i < w.size(); ++i) {
    if (scales[i] > 0) w[i] = usual / std::max(scales[i], usual / 10);
  }
  return w / w.sum();
}

double Problem::unit(const Term& term) const {
  if (term.size > 0) return term.size;
  const Vector typical = typical_weights();
  Vector gradient;
  const double value =
      term.function->evaluate(term.centre.size() > 0 ? typical + term.centre : typical, gradient);
  const double size = std::max(std::abs(value), gradient.cwiseProduct(typical).lpNorm<1>());
  if (size > 0 && std::isfinite(size)) return size;
  return scales.mean() > 0 ? scales.mean() : 1;
}

double Problem::objective_unit() const {
  const Vector typical = typical_weights();
  double size = ridge * typical.squaredNorm() + limits.gross.rate + barrier.sum();
  if (linear.size() > 0) size += linear.cwiseAbs().mean();
  if (limits.turnover.charged()) size += limits.turnover.rates.mean();
  for (const WeightedTerm& part : terms) size += part.weight * unit(part.term);
  return size > 0 ? size : 1;
}

void Problem::add_ceiling(Term term, double limit, std::string name) {
  // A ceiling is evaluated often, and a gauge is the form of a measure that is made for that.
  if (term.convex() && !term.scenarios && term.gauge) {
    if (const std::optional<Gauge> gauge = term.gauge(); gauge && gauge->slope.size() == 0) {
      term.function = gauge->norm;
      if (term.centre.size() > 0) term.function = shifted(term.function, term.centre);
    }
  }
  // A limit far below the usual risk sets the scale itself, down to what rounding allows.
  const double size = std::max(std::abs(limit), unit(term) / 10);
  ceilings.push_back({std::move(term), limit, size, std::move(name)});
}

}  // namespace tailfolio
