#include "kurtosis/chords.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {
namespace {

constexpr Index kMostSubdividedCorners = 6;
constexpr double kChordMargin = 1e-9;  // covers the rounding in the moments
constexpr double kAlphaMargin = 1e-6;  // covers the error of the solve that finds alpha

// The barycentre, and `cuts` points on the way from it to each corner (Eq. 37).
Matrix tangent_points(Index corners, Index cuts) {
  Matrix points = Matrix::Constant(corners, 1 + cuts * corners, 1 / static_cast<double>(corners));
  for (Index k = 0; k < cuts * corners; ++k) {
    const Index step = 1 + k / corners;
    const double share = static_cast<double>(step) / static_cast<double>(cuts);
    points.col(1 + k) *= 1 - share;
    points(k % corners, 1 + k) += share;
  }
  return points;
}

unsigned bit(Index corner) { return 1U << static_cast<unsigned>(corner); }

// Column f - 1 is the centre of the face whose corners are the bits of f.
Matrix face_centres(Index corners) {
  Matrix centres(corners, bit(corners) - 1);
  for (unsigned face = 1; face < bit(corners); ++face) {
    for (Index i = 0; i < corners; ++i) centres(i, face - 1) = (face & bit(i)) != 0 ? 1 : 0;
    centres.col(face - 1) /= centres.col(face - 1).sum();
  }
  return centres;
}

// Each order of the corners is a chain of faces, whose centres span one piece.
std::vector<Indices> barycentric_pieces(Index corners) {
  std::vector<Indices> pieces;
  Indices order = all_indices(corners);
  do {
    Indices& piece = pieces.emplace_back();
    Index face = 0;
    for (const Index corner : order) {
      face += bit(corner);
      piece.push_back(face - 1);
    }
  } while (std::next_permutation(order.begin(), order.end()));
  return pieces;
}

}  // namespace

ChordBound::ChordBound(const ShapeProblem& problem, const Mandate& mandate, const Vector& typical,
                       const ChordOptions& options)
    : second_(problem.distribution().moments(Orders::only(2))),
      fourth_(problem.distribution().moments(Orders::only(4))),
      unit_(std::pow(problem.distribution().moment_batch(typical, 4)[0], 0.25)) {
  const Region& region = problem.region();
  const Index corners = region.corners();
  if (options.subdivided && corners > kMostSubdividedCorners) {
    fail(Fault::kInput, "bound='milp' needs ", corners, "! binaries a node for ", corners,
         " assets; use it on at most ", kMostSubdividedCorners, ", or use bound='bernstein'");
  }
  const Solution least =
      minimum_risk(fourth_moment(), false)->solve(problem.distribution(), mandate, {});
  const bool convex = least.status == Status::kOptimal;
  alpha_ = convex ? (1 - kAlphaMargin) * std::pow(least.objective / unit_, 4) : 0;
  vertices_ = region.vertices() / unit_;
  slacks_ = region.cuts(region.faces(problem.limits(), {typical}));
  nodes_ = options.subdivided ? face_centres(corners) : Matrix::Identity(corners, corners);
  pieces_ =
      options.subdivided ? barycentric_pieces(corners) : std::vector<Indices>{all_indices(corners)};
  tangent_points_ = tangent_points(corners, options.cuts);

  const Index rows = 1 + tangent_points_.cols() + slacks_.rows();
  rows_.setConstant(rows, nodes_.cols(), alpha_);
  chords_.resize(nodes_.cols());
  programme_.gradient.resize(corners);
  programme_.rows.resize(rows, corners);
  programme_.lower.setZero(corners);
  programme_.upper.setConstant(corners, kInfinity);
  programme_.row_lower.setConstant(rows, -kInfinity);
  programme_.row_upper.setOnes(rows);
  programme_.row_upper.tail(slacks_.rows()).setZero();
}

void ChordBound::pose(const Matrix& cell) {
  multiply(cell, nodes_, mixtures_);
  multiply(vertices_, mixtures_, points_);
  for (Index j = 0; j < points_.cols(); ++j) {
    second_->evaluate(w_ = points_.col(j));
    chords_[j] = square(second_->values()[0]);
  }
  multiply(cell, tangent_points_, product_);
  multiply(vertices_, product_, touching_);
  for (Index k = 0; k < touching_.cols(); ++k) {
    fourth_->evaluate(w_ = touching_.col(k));
    // By Euler's theorem the tangent at r is slope'w - 3 m4(r).
    for (Index j = 0; j < points_.cols(); ++j) {
      rows_(1 + k, j) = fourth_->gradients().col(2).dot(points_.col(j)) - 3 * fourth_->values()[2];
    }
  }
  if (slacks_.rows() == 0) return;
  multiply(slacks_, mixtures_, product_);
  rows_.bottomRows(slacks_.rows()) = -product_;
}

// The bound is recomputed from the multipliers, so it holds whatever the simplex method did. Where
// they fall short of a chord, the row of alpha makes up for it.
double ChordBound::solve_piece(const Indices& piece) {
  for (Index a = 0; a < length(piece); ++a) {
    programme_.gradient[a] = -chords_[piece[a]];
    programme_.rows.col(a) = rows_.col(piece[a]);
  }
  programme_.scale = programme_.gradient.lpNorm<Eigen::Infinity>();
  simplex_.solve(programme_);
  multipliers_ = (-simplex_.multipliers()).cwiseMax(0);
  shortfalls_ = (1 + kChordMargin) * chords_;
  for (Index j = 0; j < rows_.cols(); ++j) {
    shortfalls_[j] += multipliers_.dot(kChordMargin * rows_.col(j).cwiseAbs() - rows_.col(j));
  }
  double shortfall = 0;
  for (const Index j : piece) shortfall = std::max(shortfall, shortfalls_[j]);
  if (!shortfalls_.allFinite() || alpha_ == 0) return kInfinity;
  return multipliers_.dot(programme_.row_upper) + shortfall / alpha_;
}

// The MILP's binaries only choose a piece, so its optimum is the best of the pieces' own.
double ChordBound::solve(const Matrix& cell) {
  pose(cell);
  portfolio_.resize(0);
  double ratio = 0;
  Vector uncovered = Vector::Ones(nodes_.cols());
  for (const Indices& piece : pieces_) {
    // The multipliers of the best piece so far bound any other whose chords they cover.
    if (std::none_of(piece.begin(), piece.end(), [&](Index j) { return uncovered[j] > 0; }))
      continue;
    const double found = solve_piece(piece);
    if (found <= ratio) continue;
    ratio = found;
    uncovered = shortfalls_;
    const double total = simplex_.step().sum();
    portfolio_.setZero(total > 0 ? points_.rows() : 0);
    for (Index a = 0; total > 0 && a < length(piece); ++a) {
      portfolio_ += unit_ * simplex_.step()[a] / total * points_.col(piece[a]);
    }
  }
  return 1 / ratio;
}

double ChordBound::kurtosis() {
  if (portfolio_.size() == 0) return kInfinity;
  second_->evaluate(portfolio_);
  fourth_->evaluate(portfolio_);
  return fourth_->values()[2] / square(second_->values()[0]);
}

}  // namespace tailfolio
