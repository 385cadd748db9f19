#pragma once

#include <functional>

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

struct InteriorSettings {
  int max_iterations = 150;
  double tolerance = 1e-11;    // on the certified relative gap
  double first_proof = 1e-9;   // the complementarity gap from which proofs are tried
  int patience = 3;            // proofs in a row that gain nothing, before giving up
  double refine_below = 1e-8;  // the gap from which Newton steps are refined
  double least_centring = 1e-5;
  double most_centring = 0.9;
  double to_boundary = 0.98;        // the share of the longest step that is taken
  double to_boundary_late = 0.999;  // once the predictor is almost a full step
  double jammed = 0.05;             // a step this short is replaced by one towards the centre
  bool corrector = true;
  // With curved equations, the gap may not fall below this share of the residuals, and a step may
  // not multiply the two together by more than `growth`.
  double gap_to_error = 0.1;
  double growth = 2;
  double longest_move = 100;  // of the weights in such a step, relative to their size
  double diverged = 1e10;     // a multiplier this large suggests that the limits conflict
  // The search ends at any point whose objective is at most this.
  double good_enough = -kInfinity;
  // If set, this is shown the iterate and its prices once the gap is below `preview`. Should it
  // say no, that iterate is returned with kAbandoned.
  std::function<bool(const Solution&)> worth_finishing{};
  double preview = 3e-4;

  // Slower, for a problem on which the defaults failed.
  static InteriorSettings cautious();
};

// A primal-dual interior-point method (Mehrotra, 1992) for a convex problem with any mix of terms;
// it ignores `holdings`. The answer is proven by the gap to a dual bound, and `gradient` is the
// subgradient of the risk that the dual solution picks. `guess` meets the linear limits, and is
// positive wherever there is a barrier. kUnbounded says only that the weights diverged, and a
// conflict among the ceilings shows as a failure to find any weights.
Solution minimise_interior(const Problem& problem, const Vector& guess,
                           const InteriorSettings& settings = {});

}  // namespace tailfolio
