#pragma once

#include "moments/tensor.hpp"

namespace tailfolio {

// Whether E[q(x)^2] >= 0 for every quadratic q, given the central comoments of x: that is, whether
// the moment matrix of the monomials (1, x_i, x_i x_j) is positive semidefinite. Every law passes,
// in one or two dimensions only laws and their limits do, and whatever passes has a convex fourth
// moment and a concave CRRA utility. The covariance may be too large by the factor `inflation`.
// It costs N^6 / 24.
bool moment_matrix_is_semidefinite(const Matrix& covariance, const PackedTensor& third,
                                   const PackedTensor& fourth, double inflation = 1);

}  // namespace tailfolio
