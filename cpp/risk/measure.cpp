#include "risk/measure.hpp"

#include "common/parallel.hpp"

namespace tailfolio {

Vector Measure::standalone(const Distribution& distribution) const {
  const auto objective = bind(distribution);
  Vector risks(distribution.assets());
  Vector w = Vector::Zero(risks.size());
  Vector gradient;
  for (Index i = 0; i < risks.size(); ++i) {
    check_interrupt();
    w[i] = 1;
    risks[i] = objective->evaluate(w, gradient);
    w[i] = 0;
  }
  return risks;
}

}  // namespace tailfolio
