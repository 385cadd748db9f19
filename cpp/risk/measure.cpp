#include "risk/measure.hpp"

#include "common/composite.hpp"
#include "common/error.hpp"
#include "common/parallel.hpp"

namespace tailfolio {

Vector Measure::standalone(const Distribution& distribution) const {
  const auto objective = bind(distribution);
  Vector risks(distribution.assets());
  Vector w = Vector::Zero(risks.size());
  for (Index i = 0; i < risks.size(); ++i) {
    check_interrupt();
    w[i] = 1;
    risks[i] = objective->value(w);
    w[i] = 0;
  }
  return risks;
}

Geometry Measure::usable_geometry(const Distribution& distribution) const {
  const Geometry found = geometry(distribution);
  if (found == Geometry::kRagged) fail(Fault::kInput, obstacle());
  return found;
}

Term Measure::term(const Distribution& distribution, const Vector& benchmark) const {
  Term term{bind(distribution), usable_geometry(distribution), bind_for_minimum(distribution)};
  term.scenarios = scenarios(distribution);
  term.gauge = [this, &distribution] { return gauge(distribution); };
  if (term.geometry == Geometry::kPseudoconvex) {
    term.quotient = [this, &distribution] { return quotient(distribution); };
  }
  if (benchmark.size() == 0) return term;
  term.centre = benchmark;
  term.function = shifted(term.function, benchmark);
  if (term.for_minimum) term.for_minimum = shifted(term.for_minimum, benchmark);
  return term;
}

}  // namespace tailfolio
