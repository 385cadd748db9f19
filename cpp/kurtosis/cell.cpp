#include "kurtosis/cell.hpp"

namespace tailfolio {

double Cell::value(const Vector& point) const {
  double total = 0;
  for (Index i = 0; i < corners(); ++i) {
    for (Index j = i; j < corners() && point[i] > 0; ++j) {
      for (Index k = j; k < corners() && point[j] > 0; ++k) {
        for (Index l = k; l < corners() && point[k] > 0; ++l) {
          if (point[l] <= 0) continue;
          const Index m = monomials->quartic(i, j, k, l);
          total += monomials->orderings(4, m) * coefficients[m] * point[i] * point[j] * point[k] *
                   point[l];
        }
      }
    }
  }
  return total;
}

void Cell::split(const Split& split, Undo& undo) {
  const auto [moved, towards, scale] = split;
  undo.coefficients.resize(monomials->count(3));
  const std::int32_t* places = monomials->times(3, moved);
  for (Index m = 0; m < undo.coefficients.size(); ++m)
    undo.coefficients[m] = coefficients[places[m]];

  // Going down, each stage puts the new vertex into one more argument of the form.
  const auto stage = [&](int degree) -> Vector& {
    return degree == 4 ? coefficients : stages[degree];
  };
  for (int degree = 3; degree >= 0; --degree) {
    const Index count = monomials->count(degree);
    stages[degree].resize(count);
    const std::int32_t* with_moved = monomials->times(degree, moved);
    const std::int32_t* with_other = monomials->times(degree, towards);
    const double* from = stage(degree + 1).data();
    double* to = stages[degree].data();
    for (Index m = 0; m < count; ++m) to[m] = scale * (from[with_moved[m]] + from[with_other[m]]);
  }
  // Going up, the new vertex takes the old one's place.
  for (int degree = 0; degree <= 3; ++degree) {
    const std::int32_t* with_moved = monomials->times(degree, moved);
    const double* from = stages[degree].data();
    double* to = stage(degree + 1).data();
    for (Index m = 0, count = stages[degree].size(); m < count; ++m) to[with_moved[m]] = from[m];
  }

  const auto move_column = [&](Matrix& matrix, Vector& saved) {
    saved = matrix.col(split.moved);
    matrix.col(split.moved) = split.scale * (saved + matrix.col(split.towards));
  };
  move_column(vertices, undo.vertex);
  move_column(cuts, undo.cuts);
  move_column(covariance, undo.covariances);
  covariance(moved, moved) = scale * (covariance(moved, moved) + covariance(towards, moved));
  for (Index k = 0; k < corners(); ++k) covariance(moved, k) = covariance(k, moved);
}

void Cell::restore(Index moved, const Undo& undo) {
  const std::int32_t* places = monomials->times(3, moved);
  for (Index m = 0; m < undo.coefficients.size(); ++m)
    coefficients[places[m]] = undo.coefficients[m];
  vertices.col(moved) = undo.vertex;
  cuts.col(moved) = undo.cuts;
  covariance.col(moved) = undo.covariances;
  for (Index k = 0; k < corners(); ++k) covariance(moved, k) = undo.covariances[k];
}

}  // namespace tailfolio
