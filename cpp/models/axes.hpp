#pragma once

#include "common/types.hpp"

namespace tailfolio {

// Columns U with U' a U = I and U' b U = diag(values), for a positive definite a and a symmetric b.
Matrix common_axes(Matrix a, const Matrix& b, Vector& values);

}  // namespace tailfolio
