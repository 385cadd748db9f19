#pragma once

#include <array>

#include "kurtosis/monomials.hpp"

namespace tailfolio {

// Replaces the vertex `moved` with `scale` times its sum with the vertex `towards`. This and its
// mirror image divide a cell's cone in two.
struct Split {
  Index moved, towards;
  float scale;  // any positive number will do, and a proof records millions

  Split mirrored() const { return {towards, moved, scale}; }
};

// A simplex of portfolios, with a quartic in the Bernstein basis of its vertices. The quartic is
// homogeneous, so a vertex stands for its whole ray, and is kept at about unit variance.
struct Cell {
  // What a split overwrites.
  struct Undo {
    Vector coefficients, vertex, cuts, covariances;
  };

  Index corners() const { return covariance.rows(); }
  // The squared length of an edge: the variance of the difference of its ends.
  double edge(Index i, Index j) const {
    return covariance(i, i) + covariance(j, j) - 2 * covariance(i, j);
  }
  // The quartic at the point with these coordinates.
  double value(const Vector& point) const;
  // The fully invested portfolio there.
  Vector portfolio(const Vector& point) const;

  // The split of an edge that gives the new vertex unit variance.
  Split halving(Index moved, Index towards) const;
  // De Casteljau's algorithm. It touches only the coefficients that involve the moved vertex.
  void split(const Split& split, Undo& undo);
  void restore(Index moved, const Undo& undo);

  const Monomials* monomials;
  Vector coefficients;             // the quartic's symmetric form at each four vertices, packed
  Matrix vertices;                 // one a column
  Matrix cuts;                     // the slack of each constraint, one a row, at each vertex
  Matrix covariance;               // of the vertices
  std::array<Vector, 4> stages{};  // workspace, by the degree left to contract
};

}  // namespace tailfolio
