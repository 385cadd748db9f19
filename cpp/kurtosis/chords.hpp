#pragma once

#include <memory>
#include <vector>

#include "kurtosis/problem.hpp"
#include "solvers/quadratic.hpp"

namespace tailfolio {

struct ChordOptions {
  Index cuts;       // the paper's n_c: tangent planes for each corner, beside that at the centre
  bool subdivided;  // whether the chords are those of the barycentric subdivision, as in its MILP
};

// The bounds of Barkhagen et al. (2019), Section 3.2: their problems P3, P4 and P6, with y and u
// substituted out. They bound m2^2 / m4 from above on a simplex, the numerator by its chords, and
// the denominator by tangent planes. That needs m4 to be convex, and proves nothing otherwise.
class ChordBound {
 public:
  // `typical` is a feasible portfolio. Throws if the subdivision would have too many pieces.
  ChordBound(const ShapeProblem& problem, const Mandate& mandate, const Vector& typical,
             const ChordOptions& options);

  // A lower bound on the kurtosis in a cell, whose columns mix the corners of the problem's region.
  double solve(const Matrix& cell);
  // The portfolio that attains the last bound, or nothing, and its kurtosis.
  const Vector& portfolio() const { return portfolio_; }
  double kurtosis();

 private:
  void pose(const Matrix& cell);
  double solve_piece(const Indices& piece);

  std::unique_ptr<MomentEvaluator> second_, fourth_;
  double unit_;   // weights are divided by it, so that a typical fourth moment is one
  double alpha_;  // Eq. 12: no feasible portfolio has a smaller fourth moment
  Matrix vertices_, slacks_;
  Matrix nodes_, tangent_points_;  // as mixtures of a cell's corners, one a column
  std::vector<Indices> pieces_;    // the nodes of each
  // The programme is to maximise chords'b, for b >= 0 on one piece, with rows b <= the limits.
  Matrix mixtures_, points_, touching_, rows_, product_;
  Vector chords_, multipliers_, shortfalls_, w_, portfolio_;
  StepProblem programme_;
  ActiveSet simplex_;
};

}  // namespace tailfolio
