#pragma once

#include <cstdint>
#include <vector>

#include "common/objective.hpp"
#include "solvers/limits.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

struct StationaryProblem {
  const Limits& limits;
  const Vector& scales;  // the assets' volatilities
  Index trials;
  std::uint64_t seed;
};

// The lowest portfolio found within the limits at which w_i df/dw_i = 0 for every asset, for a
// positive f of degree zero. Such a portfolio is a stationary point of f on the face of the assets
// that it holds, and most often a saddle, which no descent reaches.
//
// Newton's method finds one from any start, dropping the assets that it drives to zero. It runs
// from the `seeds`, from random portfolios, and from the best points so far with a few assets
// exchanged. Points outside the limits serve as stepping stones. The residual is the largest
// contribution over f, and is infinite if nothing was found.
Solution lowest_stationary_point(Objective& function, const StationaryProblem& problem,
                                 const std::vector<Vector>& seeds);

}  // namespace tailfolio
