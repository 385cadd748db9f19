#pragma once

#include <functional>

#include "strategies/strategy.hpp"

namespace tailfolio {

// Solves an objective under a whole mandate: once if the problem is convex, and otherwise from many
// starts, each with its own copy of the problem.
struct Search {
  const Distribution& distribution;
  const Mandate& mandate;
  const Measure* measure;  // the objective's, or null
  std::function<void(Problem&)> state_objective;
  bool within_validity = false;

  Problem pose() const;
  // Throws, with the cause, if there is no answer. `warm` may be empty, and replaces `guess` where
  // the start cannot change the answer. Where a measure is not valid at the answer, the search is
  // run again within the region where it is, and `problem` is changed to match.
  Solution run(Problem& problem, const Vector& guess, const Vector& warm);
  // Checks and reports the limits, and adds the caveats of every measure.
  void conclude(const Problem& problem, Solution& solution) const;

  // The best of several local searches.
  Solution solve_from_starts(const Problem& problem, const Vector& guess, Index starts) const;
};

}  // namespace tailfolio
