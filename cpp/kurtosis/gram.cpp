#include "kurtosis/gram.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "common/anderson.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

// The cone is moved inwards by this share of the largest coefficient, so that the iterations cross
// its true boundary after finitely many steps. The coefficients are lowered by as much, which
// leaves room for rounding.
constexpr double kInwardShift = 1e-9;
// An attempt ends if so many iterations leave more than this share of the distance.
constexpr Index kPatience = 20;
constexpr double kLeastGain = 0.85;
constexpr double kLongestAttempt = 4e9;  // nanoseconds

// The unknowns of the identity
//   quartic = z' Q z + sum_{i < j} x_i x_j x' R_ij x + sum_{i < j < k < l} c_ijkl x_i x_j x_k x_l,
// with z the quadratic monomials, and the cone in which Q and every R_ij are positive semidefinite
// and every c_ijkl >= 0.
class GramMatrices {
 public:
  explicit GramMatrices(const Monomials& monomials);

  Index size() const { return length(weight_); }
  void meet_identity(const Vector& target, Vector& x, Vector& residual) const;
  void project_on_cone(Vector& x, double floor) const;
  // Cholesky factors of `scale` times the matrices. False if x is outside the cone.
  bool factorise(const Vector& x, double scale, CellSquares& squares) const;

 private:
  struct Block {
    Index start, size;
  };

  const Monomials& monomials_;
  std::vector<Block> blocks_;  // the matrices, one after another; the numbers c follow them
  Index first_number_ = 0;
  Indices monomial_;            // that each unknown adds to
  std::vector<double> weight_;  // and with what factor
  Vector squared_weights_;      // by monomial
};

GramMatrices::GramMatrices(const Monomials& monomials)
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

// Each unknown adds to one monomial only, so the projection has a closed form.
void GramMatrices::meet_identity(const Vector& target, Vector& x, Vector& residual) const {
  residual = target;
  for (Index e = 0; e < x.size(); ++e) residual[monomial_[e]] -= weight_[e] * x[e];
  residual.array() /= squared_weights_.array();
  for (Index e = 0; e < x.size(); ++e) x[e] += weight_[e] * residual[monomial_[e]];
}

void GramMatrices::project_on_cone(Vector& x, double floor) const {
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

bool GramMatrices::factorise(const Vector& x, double scale, CellSquares& squares) const {
  if (!(x.tail(x.size() - first_number_).array() >= 0).all()) return false;
  const SquaresShape& shape = squares.shape;
  Matrix lower;
  const auto factor = [&](const Block& block) {
    lower = Eigen::Map<const Matrix>(&x[block.start], block.size, block.size);
    // The identity sees both triangles, so the factor must be of their mean.
    for (Index j = 0; j < block.size; ++j) {
      for (Index i = j + 1; i < block.size; ++i) lower(i, j) = (lower(i, j) + lower(j, i)) / 2;
    }
    return cholesky(lower);
  };
  // The divisors are the constants of `Squares`, times the orderings of the pair.
  for (Index p = 0, block = 1; p < shape.pairs(); ++p) {
    if (monomials_.orderings(2, p) == 1) continue;
    if (!factor(blocks_[block++])) return false;
    for (Index c = 0; c < shape.variables; ++c) {
      double* column = &squares.factors[shape.side_start(c) + p * shape.variables];
      for (Index i = c; i < shape.variables; ++i) column[i] = lower(i, c) * std::sqrt(scale / 12);
    }
  }
  if (!factor(blocks_[0])) return false;
  for (Index p = 0; p < shape.pairs(); ++p) {
    const double unit = std::sqrt(scale / (3 * monomials_.orderings(2, p)));
    for (Index c = 0; c <= p; ++c) squares.factors[p * shape.main + c] = lower(p, c) * unit;
  }
  return true;
}

}  // namespace

double gram_nanoseconds(Index variables) {
  const auto n = static_cast<double>(variables);
  const auto eigenvalues = [](double size) { return size * size * (130 + 1.5 * size); };
  return eigenvalues(n * (n + 1) / 2) + n * (n - 1) / 2 * eigenvalues(n);
}

// Accelerated Douglas-Rachford iterations between the identity and the cone.
std::optional<CellSquares> fit_gram_matrices(const Cell& cell, Budget& budget) {
  const Monomials& monomials = *cell.monomials;
  const Index n = cell.corners();
  const GramMatrices gram(monomials);
  const double scale = cell.coefficients.lpNorm<Eigen::Infinity>();
  Vector target = cell.coefficients;
  for (Index m = 0; m < target.size(); ++m) {
    target[m] = (target[m] / scale - kInwardShift) * monomials.orderings(4, m);
  }
  const SquaresShape shape{n, 0, SquaresShape::rounded(monomials.count(2)), n, 0};
  CellSquares found{shape, Vector::Zero(shape.size()), Vector::Ones(n), {}, {}};
  Squares squares(monomials, shape, {});

  const double end = budget.work + kLongestAttempt;
  Vector x = Vector::Zero(gram.size());
  Vector on_identity, move, residual, image, coefficients;
  double distance = kInfinity;
  Anderson anderson;
  for (Index iteration = 1; budget.work < end && !budget.spent(); ++iteration) {
    check_interrupt();
    budget.work += gram_nanoseconds(n);
    on_identity = x;
    gram.meet_identity(target, on_identity, residual);
    if (gram.factorise(on_identity, scale, found)) {
      squares.expand(found.factors, coefficients);
      if (squares.lie_below(found.factors, coefficients, cell.coefficients)) return found;
    }
    move = 2 * on_identity - x;
    gram.project_on_cone(move, kInwardShift);
    move -= on_identity;
    image = x + move;
    anderson.extrapolate(image, move, x);
    if (!x.allFinite()) break;
    if (iteration % kPatience != 0) continue;
    if (!(move.norm() < kLeastGain * distance)) break;
    distance = move.norm();
  }
  return std::nullopt;
}

}  // namespace tailfolio
