#pragma once

#include <cstdint>
#include <optional>

#include "common/deadline.hpp"
#include "distributions/distribution.hpp"

namespace tailfolio {

struct LangevinOptions {
  int order = 4;  // kurtosis, or 3 for squared skewness
  Index steps = 0;
  std::optional<double> step;         // without one, each step suits the local curvature
  std::optional<double> temperature;  // without one, the noise cools as the path goes on
  std::uint64_t seed = 0;
  bool trace = false;
};

struct LangevinPaths {
  Matrix best;    // each path's lowest point, one a column
  Vector values;  // infinite for a path that never ran
  Matrix trace;   // if asked for: steps + 1 columns for each path, NaN beyond the deadline
};

// Projected gradient Langevin dynamics (Barkhagen et al., 2019, Eq. 45) over the fully invested
// portfolios of a finite box. Runs `count` paths from number `first` on. A path depends on its
// number alone, so the work can be shared out in any way.
LangevinPaths run_langevin(const Distribution& distribution, const Vector& lower,
                           const Vector& upper, const LangevinOptions& options, Index first,
                           Index count, const Deadline& deadline);

}  // namespace tailfolio
