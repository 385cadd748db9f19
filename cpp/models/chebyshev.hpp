#pragma once

#include "common/types.hpp"

// Series in the Chebyshev polynomials T_k, at many positions in [-1, 1] at once. The first
// coefficient of a series counts half.
namespace tailfolio {

inline constexpr Index kMostChebyshevTerms = 400;

// The length to which arrays of positions must be padded.
Index padded_positions(Index count);

// Entry (j, k) is T_k at node j of `count`, so column 1 holds the nodes, which fall.
Matrix chebyshev_cosines(Index count);

// The series that takes these values at the nodes.
void fit_series(const Matrix& cosines, const Vector& values, Vector& coefficients);

void evaluate_series(const Vector& coefficients, const Eigen::ArrayXd& positions,
                     Eigen::ArrayXd& out);

// sums[k] = the sum of T_k(x) over the positions, each counted so many times.
void sum_polynomials(const Eigen::ArrayXd& positions, const Eigen::ArrayXd& counts, Vector& sums);

}  // namespace tailfolio
