#pragma once

#include "common/types.hpp"

namespace tailfolio {

// A matrix counts as singular once the columns before one leave this share of its diagonal entry.
inline constexpr double kLeastPivotShare = 1e-13;

// The upper-triangular U with U' A U = I, from the lower triangle of A. False if A is singular.
// `work` is a workspace.
bool find_whitening(const Matrix& lower, Matrix& work, Matrix& upper);

}  // namespace tailfolio
