#pragma once

#include <functional>
#include <memory>

#include "common/jet.hpp"
#include "common/objective.hpp"
#include "moments/evaluator.hpp"

namespace tailfolio {

// The arguments of a formula: an exposure a'w and the portfolio's central moments.
struct MomentJets {
  Jet exposure, m2, m3, m4;
  double kink_width;  // see Objective::round_kinks
};

// formula(a'w, m2, m3, m4) - drift'w. Its derivatives follow by the chain rule.
struct MomentFormula {
  Orders orders;
  std::function<Jet(const MomentJets&)> formula;
  Vector exposure{};  // a; may be empty
  Vector drift{};     // may be empty
  bool kinked = false;
  Vector location{};  // b, for a formula that needs no third moment: b'w then takes the place of m3
};

std::unique_ptr<Objective> moment_objective(std::unique_ptr<MomentEvaluator> moments,
                                            MomentFormula formula);

}  // namespace tailfolio
