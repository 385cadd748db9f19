#pragma once

#include "risk/measure.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Risk parity for a measure that is not convex, where a portfolio without risk rules nothing out.
// It descends from `start`, as for a convex measure. Failing that it seeks roots of the budget
// equations from a fixed sequence of starts, and of the first batch that has any, takes the one
// with the least log R - sum b log w. Throws if it finds none,
// and then names the measure's expansion if that has broken down.
Solution search_parity(const Measure& measure, const Distribution& distribution,
                       const Vector& budgets, const Vector& start);

}  // namespace tailfolio
