#pragma once

#include <functional>
#include <memory>

#include "common/jet.hpp"
#include "common/objective.hpp"
#include "moments/evaluator.hpp"

namespace tailfolio {

// max(x, 0), or a hyperbola in its place. See Objective::round_kinks.
struct Ramp {
  double width = 0, shift = 0, drop = 0;

  Jet operator()(const Jet& x) const;
  // Moves the hyperbola to pass through zero, with the slope that it now has at x.
  void centre(double x);
};

// The arguments of a formula: an exposure a'w and the portfolio's central moments.
struct MomentJets {
  Jet exposure, m2, m3, m4;
  Ramp ramp{};
};

// formula(a'w, m2, m3, m4) - drift'w. Its derivatives follow by the chain rule.
struct MomentFormula {
  Orders orders;
  std::function<Jet(const MomentJets&)> formula;
  Vector exposure{};                             // a; may be empty
  Vector drift{};                                // may be empty
  std::function<Jet(const MomentJets&)> kink{};  // the argument of the ramp, if it has one
  Vector location{};  // b, for a formula that needs no third moment: b'w then takes the place of m3
};

std::unique_ptr<Objective> moment_objective(std::unique_ptr<MomentEvaluator> moments,
                                            MomentFormula formula);

}  // namespace tailfolio
