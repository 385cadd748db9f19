#include "kurtosis/cell.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {
namespace {

constexpr double kLeastSumVariance = 1e-4;  // two vertices may hedge each other exactly

void scatter(const Vector& values, const std::int32_t* places, double* target) {
  const double* source = values.data();
  const Index count = values.size();
#pragma GCC unroll 4
  for (Index m = 0; m < count; ++m) target[places[m]] = source[m];
}

}  // namespace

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

Vector Cell::portfolio(const Vector& point) const {
  const Vector weights = vertices * point;
  return weights / weights.sum();
}

Split Cell::halving(Index moved, Index towards) const {
  const double variance = edge(moved, towards) + 4 * covariance(moved, towards);
  return {moved, towards, static_cast<float>(1 / std::sqrt(std::max(variance, kLeastSumVariance)))};
}

void Cell::split(const Split& split, Undo& undo) {
  const Index moved = split.moved;
  const Index towards = split.towards;
  const double scale = split.scale;
  // Going down, each stage puts the new vertex into one more argument of the form.
  const auto stage = [&](int degree) {
    return (degree == 4 ? coefficients : stages[degree]).data();
  };
  undo.coefficients.resize(monomials->count(3));
  for (int degree = 3; degree >= 0; --degree) {
    const Index count = monomials->count(degree);
    stages[degree].resize(count);
    const std::int32_t* with_moved = monomials->times(degree, moved);
    const std::int32_t* with_other = monomials->times(degree, towards);
    const double* from = stage(degree + 1);
    double* to = stage(degree);
    double* old = degree == 3 ? undo.coefficients.data() : to;
#pragma GCC unroll 4
    for (Index m = 0; m < count; ++m) {
      const double own = from[with_moved[m]];
      const double mixed = scale * (own + from[with_other[m]]);
      old[m] = own;
      to[m] = mixed;
    }
  }
  // Going up, the new vertex takes the old one's place.
  for (int degree = 0; degree <= 3; ++degree) {
    scatter(stages[degree], monomials->times(degree, moved), stage(degree + 1));
  }

  const auto move_column = [&](Matrix& matrix, Vector& saved) {
    saved = matrix.col(moved);
    matrix.col(moved) = scale * (saved + matrix.col(towards));
  };
  move_column(vertices, undo.vertex);
  move_column(cuts, undo.cuts);
  move_column(covariance, undo.covariances);
  covariance(moved, moved) = scale * (covariance(moved, moved) + covariance(towards, moved));
  for (Index k = 0; k < corners(); ++k) covariance(moved, k) = covariance(k, moved);
}

void Cell::restore(Index moved, const Undo& undo) {
  scatter(undo.coefficients, monomials->times(3, moved), coefficients.data());
  vertices.col(moved) = undo.vertex;
  cuts.col(moved) = undo.cuts;
  covariance.col(moved) = undo.covariances;
  for (Index k = 0; k < corners(); ++k) covariance(moved, k) = undo.covariances[k];
}

}  // namespace tailfolio
