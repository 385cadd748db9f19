#include "solvers/interior/saddle.hpp"

#include "common/linalg.hpp"

namespace tailfolio::interior {
namespace {

bool factorise_nearly_singular(const Matrix& matrix, Matrix& factor) {
  for (const double damping : {1e-15, 1e-13, 1e-11, 1e-8}) {
    factor = matrix;
    for (Index j = 0; j < factor.cols(); ++j) factor(j, j) += damping * factor(j, j) + 1e-300;
    if (cholesky(factor)) return true;
  }
  return false;
}

}  // namespace

void add_outer_product(double scale, const Eigen::Ref<const Vector>& v, Matrix& m) {
  const Index n = v.size();
  for (Index j = 0; j < n; ++j) {
    if (v[j] != 0) m.col(j).tail(n - j) += scale * v[j] * v.tail(n - j);
  }
}

bool SaddleSystem::factorise(Matrix& m, const Matrix& e) {
  for (Index c = 0; c < e.cols(); ++c) add_outer_product(1, e.col(c), m);
  if (!factorise_nearly_singular(m, factor_)) return false;
  solved_ = columns_ = e;
  for (Index c = 0; c < e.cols(); ++c) cholesky_solve(factor_, solved_.col(c));
  multiply_transposed(columns_, solved_, schur_);
  return factorise_nearly_singular(schur_, schur_factor_);
}

void SaddleSystem::solve(Vector& r, Vector& s) const {
  for (Index c = 0; c < s.size(); ++c) r += s[c] * columns_.col(c);
  cholesky_solve(factor_, r);
  for (Index c = 0; c < s.size(); ++c) s[c] = columns_.col(c).dot(r) - s[c];
  cholesky_solve(schur_factor_, s);
  for (Index c = 0; c < s.size(); ++c) r -= s[c] * solved_.col(c);
}

}  // namespace tailfolio::interior
