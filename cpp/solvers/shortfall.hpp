#pragma once

#include "common/objective.hpp"
#include "common/panel.hpp"
#include "solvers/limits.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Minimise  ES(w) - sum pull_i log w_i  plus the turnover charge, where ES is the mean of the worst
// alpha T entries of -X w, less mean'w.
struct ShortfallProblem {
  const Panel& centred;
  const Vector& mean;
  double alpha;
  Objective& shortfall;  // ES itself, for the certificate
  const Vector& pulls;   // all zero for plain minimisation
};

// A primal-dual interior-point method on the Rockafellar-Uryasev programme. The T scenario
// variables are eliminated, so an iteration costs one weighted Gram matrix and one small
// factorisation. The answer is proven by the gap to a dual bound, and `gradient` is the
// subgradient of ES that the dual solution picks. `guess` is feasible, is positive
// wherever there is a pull, and gives the problem's scale.
Solution minimise_shortfall(const ShortfallProblem& problem, const Limits& limits,
                            const Vector& guess);

}  // namespace tailfolio
