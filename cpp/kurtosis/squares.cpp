#include "kurtosis/squares.hpp"

#include <algorithm>
#include <cmath>

#include "common/anderson.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

// The cone is moved inwards by this share of the largest coefficient, so that the iterations cross
// its true boundary after finitely many steps.
constexpr double kInwardShift = 1e-9;
// An attempt ends if so many iterations leave more than this share of the distance.
constexpr Index kPatience = 20;
constexpr double kLeastGain = 0.85;
constexpr double kLongestAttempt = 4e9;  // nanoseconds

}  // namespace

Squares::Squares(const Monomials& monomials)
    : monomials_(monomials), squared_weights_(Vector::Zero(monomials.count(4))) {
  const Index n = monomials.variables();
  const Index pairs = monomials.count(2);
  const auto add = [&](Index monomial, double weight) {
    monomial_.push_back(monomial);
    weight_.push_back(weight);
    squared_weights_[monomial] += square(weight);
  };
  blocks_.push_back({0, pairs});
  for (Index p = 0; p < pairs; ++p) {
    for (Index q = 0; q < pairs; ++q) {
      const Monomials::Factors& a = monomials.factors(2, p);
      const Monomials::Factors& b = monomials.factors(2, q);
      add(monomials.quartic(a[0], a[1], b[0], b[1]),
          std::sqrt(monomials.orderings(2, p) * monomials.orderings(2, q)));
    }
  }
  for (Index p = 0; p < pairs; ++p) {
    const Monomials::Factors& a = monomials.factors(2, p);
    if (a[0] == a[1]) continue;
    blocks_.push_back({length(weight_), n});
    for (Index e = 0; e < n * n; ++e) add(monomials.quartic(a[0], a[1], e / n, e % n), 1);
  }
  first_number_ = length(weight_);
  for (Index m = 0; m < monomials.count(4); ++m) {
    if (monomials.orderings(4, m) == 24) add(m, 1);
  }
}

double Squares::nanoseconds(Index variables) {
  const auto n = static_cast<double>(variables);
  const auto eigenvalues = [](double size) { return size * size * (130 + 1.5 * size); };
  return eigenvalues(n * (n + 1) / 2) + n * (n - 1) / 2 * eigenvalues(n);
}

Squares::Result Squares::prove(const Vector& bernstein, const Deadline& deadline) const {
  Vector target = bernstein / bernstein.lpNorm<Eigen::Infinity>();
  for (Index m = 0; m < target.size(); ++m) target[m] *= monomials_.orderings(4, m);
  const auto most = static_cast<Index>(kLongestAttempt / nanoseconds(monomials_.variables()));
  Vector x = Vector::Zero(length(weight_));
  Vector on_identity, move, residual, image;
  double distance = kInfinity;
  Index iterations = 0;
  Anderson anderson;
  while (++iterations < most && !deadline.passed()) {
    check_interrupt();
    on_identity = x;
    meet_identity(target, on_identity, residual);
    if (inside_cone(on_identity)) return {true, iterations};
    move = 2 * on_identity - x;
    project_on_cone(move, kInwardShift);
    move -= on_identity;
    image = x + move;
    anderson.extrapolate(image, move, x);
    if (!x.allFinite()) break;
    if (iterations % kPatience != 0) continue;
    if (!(move.norm() < kLeastGain * distance)) break;
    distance = move.norm();
  }
  return {false, iterations};
}

// Each unknown adds to one monomial only, so the projection has a closed form.
void Squares::meet_identity(const Vector& target, Vector& x, Vector& residual) const {
  residual = target;
  for (Index e = 0; e < x.size(); ++e) residual[monomial_[e]] -= weight_[e] * x[e];
  residual.array() /= squared_weights_.array();
  for (Index e = 0; e < x.size(); ++e) x[e] += weight_[e] * residual[monomial_[e]];
}

// The margin covers both the backward error of the factorisation and the rounding left in the
// identity, all of which Q could absorb.
bool Squares::inside_cone(const Vector& x) const {
  const double rounding = 64 * kEpsilon * (1 + x.lpNorm<Eigen::Infinity>());
  if (!(x.tail(x.size() - first_number_).array() >= 0).all()) return false;
  Matrix factor;
  return std::all_of(blocks_.rbegin(), blocks_.rend(), [&](const Block& block) {
    factor = Eigen::Map<const Matrix>(&x[block.start], block.size, block.size);
    // The identity sees both triangles, so the test must be of their mean.
    for (Index j = 0; j < block.size; ++j) {
      for (Index i = j + 1; i < block.size; ++i) factor(i, j) = (factor(i, j) + factor(j, i)) / 2;
    }
    factor.diagonal().array() -= rounding * square(static_cast<double>(block.size));
    return cholesky(factor);
  });
}

void Squares::project_on_cone(Vector& x, double floor) const {
  Matrix matrix, vectors, lift;
  Vector values;
  for (const Block& block : blocks_) {
    Eigen::Map<Matrix> entries(&x[block.start], block.size, block.size);
    matrix = entries;
    symmetric_eigen(matrix, values, vectors);
    const Index low = (values.array() < floor).count();
    if (low == 0) continue;
    matrix = vectors.leftCols(low).transpose();
    for (Index k = 0; k < low; ++k) vectors.col(k) *= floor - values[k];
    multiply(vectors.leftCols(low), matrix, lift);
    mirror_lower(lift);
    entries += lift;
  }
  auto numbers = x.tail(x.size() - first_number_);
  numbers = numbers.cwiseMax(floor);
}

}  // namespace tailfolio
