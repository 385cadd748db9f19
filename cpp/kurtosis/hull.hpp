#pragma once

#include <vector>

#include "kurtosis/proof.hpp"

namespace tailfolio {

// The Bernstein bound. A quartic lies in the convex hull of its control points, so it is not
// negative on a cell if no coefficient is. Where constraints cut the cell, it is enough that none
// is after subtracting multipliers times their slacks, and a small linear programme finds those.
// Any multipliers that are not negative are valid, so the proof does not rest on its accuracy.
class Hull {
 public:
  explicit Hull(const Cell& cell);

  // False for a cell that holds a NaN or an infinity.
  bool proves(const Cell& cell);
  // After a success: adds the multipliers that it took to a proof, for the cell of this number.
  void record(Index cell, Proof& proof) const;

  // After a failure: the coordinates of a feasible point at which the hull is negative.
  const Vector& weak_point() const { return weak_point_; }
  // Passes over the coefficients so far.
  Index scans() const { return scans_; }

 private:
  // Columns of the programme are control points, or with these codes a row's surplus or shortfall.
  static constexpr Index kSurplus = -1;
  static constexpr Index kShortfall = -2;

  struct Lowest {
    Index monomial;
    double value;
  };

  bool bounds(const Cell& cell);
  Lowest lowest_coefficient(const Cell& cell);
  Lowest lowest_after_multipliers(const Cell& cell);
  bool proves_under_cuts(const Cell& cell, Index start);
  void load_control_point(const Cell& cell, Index monomial);
  bool enter(Index code, double cost);
  void add_to_weak_point(const Cell& cell, Index monomial, double weight);

  Indices rows_;   // the cuts that some vertex breaks
  Indices basis_;  // one more than the rows
  std::vector<Proof::Multiplier> multipliers_;
  Matrix inverse_;
  Vector costs_, duals_, column_, direction_, by_vertex_, by_pair_, weak_point_;
  Index scans_ = 0;
};

}  // namespace tailfolio
