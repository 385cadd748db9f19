#pragma once

#include "common/types.hpp"

// Dense factorisations, compiled once. They work in place on blocks of a caller's workspace.
namespace tailfolio {

using MatrixBlock = Eigen::Ref<Matrix>;

// Copies the lower triangle onto the upper.
void mirror_lower(Matrix& a);

// Overwrites the lower triangle of `a` with L, where a = L L'. False if a is not positive definite.
bool cholesky(MatrixBlock a);

// b <- (L L')^-1 b.
void cholesky_solve(const MatrixView& lower, Eigen::Ref<Vector> b);

// The upper-triangular (L^-1)'.
void invert_transposed(const MatrixView& lower, Matrix& upper);

// Turns the factor of a matrix into that of the matrix without row and column `index`, left in the
// top-left corner.
void cholesky_remove(MatrixBlock lower, Index index);

// The first column of the symmetric `a` that those before it explain to within `tolerance` of its
// diagonal entry, or -1.
Index first_dependent_column(const Matrix& a, double tolerance);

// Eigenvalues in increasing order, with one eigenvector a column. Reads the lower triangle.
void symmetric_eigen(const Matrix& a, Vector& values, Matrix& vectors);

// a b, and a' b.
void multiply(const MatrixView& a, const MatrixView& b, Matrix& out);
void multiply_transposed(const MatrixView& a, const MatrixView& b, Matrix& out);

// a x for a symmetric a, reading half of it when it is too large for the cache.
void multiply_symmetric(const Matrix& a, const Vector& x, Eigen::Ref<Vector> out);

}  // namespace tailfolio
