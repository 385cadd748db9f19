#include "models/axes.hpp"

#include "common/error.hpp"
#include "common/linalg.hpp"

namespace tailfolio {

Matrix common_axes(Matrix a, const Matrix& b, Vector& values) {
  if (!cholesky(a)) fail(Fault::kInput, "a covariance matrix is not positive semidefinite");
  Matrix whitening;
  invert_transposed(a, whitening);
  Matrix work;
  multiply(b, whitening, work);
  multiply_transposed(whitening, work, a);
  symmetric_eigen(a, values, work);
  multiply(whitening, work, a);
  return a;
}

}  // namespace tailfolio
