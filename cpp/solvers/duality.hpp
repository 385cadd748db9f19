#pragma once

#include "common/term.hpp"

// The parts of a dual bound that the interior-point and simplex methods share.
namespace tailfolio {

// Of the objective's unit: the gap of a minimum near zero is measured against this.
inline constexpr double kLeastGapScale = 1e-2;

// The least of slope * x within a range. An infinite end is taken to lie at `reach`.
double least_product(double slope, double lower, double upper, double reach);

// The loss of each row, l_t = -(centred_t + mean)'w.
Eigen::ArrayXd row_losses(const Scenarios& measure, const Vector& w);

// What a unit of each row's excess costs: its probability, over alpha for a shortfall. The worst
// loss has no use for probabilities, and gets equal ones.
Eigen::ArrayXd excess_costs(const Scenarios& measure);

// Moves q, which is not negative, into the set of row weights over which the measure is a maximum.
// `costs` are its excess_costs.
void make_dual_feasible(const Scenarios& measure, const Eigen::ArrayXd& costs, Eigen::ArrayXd& q);

}  // namespace tailfolio
