#pragma once

#include <functional>

#include "models/comfort_common.hpp"

namespace tailfolio {

// Engle's dynamic conditional correlation, for the market and the residuals of CommonScales. With u
// those N + 1 series at unit variance, each row times the root of its weight,
//   Q[t+1] = (1 - alpha - beta) Q[1] + alpha u[t] u[t]' + beta Q[t],
// and their correlation is Q scaled to a unit diagonal. It moves the assets' loadings and the
// correlations between them, and leaves each asset's variance to the other recursions.
class Dcc {
 public:
  // `correlation` is the long-run one that `common` was split by, and `weights` are E[1/G] at the
  // rows' squared `distances`.
  Dcc(const CommonScales& common, const Matrix& correlation, const Vector& weights,
      const Vector& distances);

  double alpha() const { return alpha_; }
  double beta() const { return beta_; }
  // The variance of the standardised shocks in the period after the last row.
  Matrix forecast() const;
  // Calls visit(row, that variance on the row), which may overwrite the matrix.
  void walk(const std::function<void(Index, Matrix&)>& visit) const;

 private:
  void estimate(double response);
  void compose(const Matrix& q, Index row, Matrix& variance) const;

  const CommonScales& common_;
  Panel series_;
  Matrix target_;
  double alpha_ = 0, beta_ = 0;
};

// The correlation matrix of a sample of `rows` rows, with its eigenvalues drawn together by as much
// as sampling spreads them. This is Ledoit and Wolf's quadratic-inverse shrinkage, which leaves an
// isolated eigenvalue, such as that of the market or of a close hedge, about where it is.
Matrix shrink_spectrum(const Matrix& correlation, Index rows);

// Scales a matrix of second moments to a unit diagonal.
void scale_to_correlation(Matrix& moments);

}  // namespace tailfolio
