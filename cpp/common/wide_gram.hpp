#pragma once

#include "common/types.hpp"

namespace tailfolio {

// From this many columns on, transposing them repays its cost.
inline constexpr Index kWideGram = 200;

// Adds X' d to `first`, and X' diag(d) X to the lower triangle of `second`, as a sum of outer
// products (Goto and van de Geijn, 2008). It takes the leading `count` columns, and spoils entries
// next to the triangle.
void add_wide_moments(const Matrix& x, const double* d, Index count, double unit, Vector& first,
                      Matrix& second);

}  // namespace tailfolio
