#pragma once

#include <array>
#include <string>
#include <vector>

#include "kurtosis/chords.hpp"

namespace tailfolio {

struct Bisection {
  Solution best;
  std::string status;  // "optimal", or the limit that was hit
  // After each split: the nodes examined, the lower bound, the best value and the cells deleted.
  std::vector<std::array<double, 4>> history{};
};

// The branch and bound of Barkhagen et al. (2019), Section 3.2: it halves the cell with the lowest
// bound across a longest edge, until that bound is within `gap` of the best portfolio. Running
// out of memory counts as reaching the limit on nodes.
Bisection bisect(const ShapeProblem& problem, ChordBound& relaxation, Solution best, double gap,
                 const Deadline& deadline, Index most_nodes, double most_bytes);

}  // namespace tailfolio
