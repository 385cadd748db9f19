#pragma once

#include <memory>
#include <vector>

#include "common/random.hpp"
#include "kurtosis/lbfgs.hpp"
#include "kurtosis/proof.hpp"

namespace tailfolio {

// Looks for thin factors whose sum of squares has no Bernstein coefficient above the cell's, which
// proves the cell's quartic not negative within its cuts. The loss is the sum of the squared
// excesses over an aim a little below the cell's coefficients. Few exceed it, so the gradient is
// cheap. The excesses, read as moments, also say where the quartic is hardest to bound.
class FactorFit {
 public:
  struct Settings {
    double level;   // of the cell's quartic
    double room;    // from there up to the least kurtosis known
    Index held;     // vertices in the portfolio that has it
    double memory;  // bytes
  };

  FactorFit(const Cell& cell, const Settings& settings);

  // One iteration. Returns its rough cost in nanoseconds.
  double advance();
  bool proved() const { return proved_; }
  // Whether many iterations have gained little.
  bool stalled() const;
  // After a stall, raises the ranks. False if that did not help last time, or cannot be done.
  bool grow();
  // Takes in the cuts that the cell has gained.
  void add_cuts(const Cell& cell);

  // Products of the cell's coordinates, averaged over the excesses.
  Matrix weak_moments() const;
  // The least d for which the present squares prove the quartic plus d (h' x)^4, for h > 0.
  double shortfall(const Vector& h) const;
  CellSquares squares() const;

 private:
  bool reshape(const SquaresShape& shape);
  void rotate();
  void evaluate(Iterate& at);
  void measure(Iterate& at);
  void move_aim();

  const Monomials& monomials_;
  Settings settings_;
  RandomStream random_{0};
  Vector units_;       // give every vertex the same fourth moment
  Matrix covariance_;  // this and the rest are in those units
  Matrix slacks_;
  Indices rows_;
  Vector row_units_;
  Vector goal_, aim_, coefficients_, curvatures_;
  std::vector<CoefficientSlope> slopes_;
  std::unique_ptr<Squares> squares_;
  Lbfgs lbfgs_;
  Iterate at_;

  double work_ = 0;
  bool proved_ = false;
  Index iterations_ = 0, last_gain_ = 0, next_rotation_ = 0;  // since the shape changed
  // The sum of the squared excesses over the goal: now, at the last gain, and at the last stall.
  double violation_ = kInfinity, gained_ = kInfinity, stalled_at_ = kInfinity;
};

}  // namespace tailfolio
