#pragma once

#include <array>
#include <string>
#include <vector>

#include "kurtosis/problem.hpp"
#include "kurtosis/tree.hpp"

namespace tailfolio {

// Beyond this the cokurtosis, with its tables and a copy for each thread, takes gigabytes.
inline constexpr Index kMostCertifiedAssets = 100;

struct Certificate {
  Solution best;
  double lower_bound;
  std::string status;                          // "optimal", or the limit that was hit
  std::vector<std::array<double, 3>> history;  // nodes, lower bound and upper bound
};

// Proves that no feasible portfolio has a kurtosis below that of `best` over 1 + gap, and improves
// `best` where that is false. If the budget ends first, the bound is the highest level proved.
Certificate certify(const ShapeProblem& problem, Solution best, double gap, Budget budget);

}  // namespace tailfolio
