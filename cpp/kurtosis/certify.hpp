#pragma once

#include <array>
#include <string>
#include <vector>

#include "kurtosis/problem.hpp"
#include "kurtosis/tree.hpp"

namespace tailfolio {

// What the cokurtosis takes, with its tables and working copies, in bytes a distinct entry. The
// other half of the least memory that will do is for the factors and the record.
inline constexpr double kCertificateBytes = 256;

struct Certificate {
  Solution best;
  std::string status;  // "optimal", or the limit that was hit
  double lower_bound = 1;
  std::vector<std::array<double, 3>> history{};  // nodes, lower bound and upper bound
  // The proof of that bound, with the root's cuts and the scales of its vertices.
  Proof proof{};
  std::vector<LinearLimit> faces{};
  Vector units{};
};

// Proves that no feasible portfolio has a kurtosis below that of `best` over 1 + gap, and improves
// `best` where that is false. If the budget ends first, the bound is the highest level proved.
Certificate certify(const ShapeProblem& problem, Solution best, double gap, Budget budget);

}  // namespace tailfolio
