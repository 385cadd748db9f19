#pragma once

#include "solvers/program.hpp"

namespace tailfolio {

// The largest error in the conditions for a minimum at z, whose rows have the values `activity`.
// `gains` comes in as the gradient in z. It leaves as the rate at which each variable could lower
// the Lagrangian, negative if it cannot.
double kkt_error(const Program& program, const Vector& z, const Vector& activity,
                 const Vector& multipliers, Vector& gains);

// A row this close to its end is at it.
inline constexpr double kTouching = 1e-13;

}  // namespace tailfolio
