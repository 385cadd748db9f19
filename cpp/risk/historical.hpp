#pragma once

#include "risk/measure.hpp"

namespace tailfolio {

// A measure of the losses of a sample's rows.
class HistoricalObjective : public Objective {
 public:
  // Its derivative in each row's loss, at the point last evaluated.
  virtual const Vector& loss_slopes() const = 0;
};

// The Rockafellar-Uryasev expected shortfall of a sample: the mean of its worst rows up to a
// probability of alpha, the last of them counted in part. Rows that tie there share their weight,
// so the gradient does not depend on their order. Rounded, each row's hinge becomes a softplus.
std::unique_ptr<Objective> historical_shortfall(Scenarios tail);

// The loss of the row at that boundary.
std::unique_ptr<Objective> historical_quantile(Scenarios tail);

// Scenarios of the lower moments and of the entropic value at risk, without `drawdown`. With
// `squared`, the square of a root mean square, which is smooth at zero.
std::unique_ptr<Objective> historical_excess(Scenarios scenarios, bool squared = false);
std::unique_ptr<Objective> historical_entropic(Scenarios scenarios);

// The zero-based rank, from the worst, of the row at the boundary, among equally likely rows.
Index boundary_rank(Index rows, double alpha);

// Whether a row this likely would make up the whole tail.
bool fills_tail(double probability, double alpha);

// The rows' probabilities, in units of an equal share.
Eigen::ArrayXd row_masses(const Panel& sample);

}  // namespace tailfolio
