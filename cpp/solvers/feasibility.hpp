#pragma once

#include <optional>

#include "solvers/program.hpp"

namespace tailfolio {

// Moves z, a point of the box, until it meets the rows too. False if no point does.
bool make_feasible(const Program& program, Vector& z);

// A portfolio within the limits, reached from `guess`.
std::optional<Vector> find_feasible(const Limits& limits, const Vector& guess);

// The same, but throws an error that names a smallest set of constraints in conflict.
Vector require_feasible(const Limits& limits, const Vector& guess);

// A position this large means that the problem has no minimum.
inline constexpr double kUnbounded = 1e5;

}  // namespace tailfolio
