#pragma once

#include "risk/measure.hpp"

namespace tailfolio {

// The Rockafellar-Uryasev expected shortfall of a sample: the mean of its worst alpha T rows, the
// last of them counted in part. Rows that tie there share their weight, so the gradient does not
// depend on the order of the rows. Rounded, each row's hinge becomes a softplus.
std::unique_ptr<Objective> historical_shortfall(Scenarios tail);

// The loss of the row at that boundary.
std::unique_ptr<Objective> historical_quantile(Scenarios tail);

// Scenarios of the lower moments and of the entropic value at risk, without `drawdown`. With
// `squared`, the square of a root mean square, which is smooth at zero.
std::unique_ptr<Objective> historical_excess(Scenarios scenarios, bool squared = false);
std::unique_ptr<Objective> historical_entropic(Scenarios scenarios);

// The zero-based rank, from the worst, of the row at the boundary.
Index boundary_rank(Index rows, double alpha);

}  // namespace tailfolio
