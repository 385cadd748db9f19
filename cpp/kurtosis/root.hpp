#pragma once

#include "kurtosis/cell.hpp"
#include "kurtosis/problem.hpp"

namespace tailfolio {

// No cell is split more often than this, which bounds both memory and rounding.
inline Index deepest_split(Index corners) { return 60 + 30 * corners; }

// The cell that holds every feasible portfolio. Cells borrow its monomials.
class Root {
 public:
  // `best` is a feasible portfolio, whose kurtosis no level will exceed.
  Root(const ShapeProblem& problem, const Solution& best);
  Root(const Root&) = delete;
  Root& operator=(const Root&) = delete;

  // The cell of m4 - level * m2^2, less an allowance for rounding. The allowance is itself a
  // quartic, which grows through every split as the errors do. So where a descendant's computed
  // coefficients are not negative, the exact kurtosis is at least `level`.
  Cell at_level(double level) const;

  const Matrix& cuts() const { return fourth_.cuts; }
  const std::vector<LinearLimit>& faces() const { return faces_; }
  const Vector& units() const { return units_; }
  const Monomials& monomials() const { return monomials_; }
  // Whether a constraint other than the simplex's own faces holds `w` back.
  bool cut_binds(const Vector& w) const;

  // If `w` breaks a turnover limit by much more than it breaks any face so far, adds the face that
  // cuts it off to all later cells.
  bool cut_off(const Vector& w);

 private:
  void set_cuts();

  const Limits& limits_;
  const Region& region_;
  Monomials monomials_;
  std::vector<Vector> near_;
  std::vector<LinearLimit> faces_;
  Vector units_;  // that scale the vertices
  Cell fourth_;   // level zero
};

}  // namespace tailfolio
