#pragma once

#include <memory>
#include <vector>

#include "common/composite.hpp"
#include "solvers/interior/box.hpp"
#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio::interior {

// A sum of blocks and a linear part, in units that make it of order one. It is the objective, an
// equality, or an inequality row <= 0.
struct Row {
  struct Part {
    double weight;
    BlockPtr block;
    bool charge;  // whether it is a distance, and so part of the linear limits
  };

  Affine affine;                                   // in (y, k), so that k scales its constant
  double constant = 0;                             // what k does not scale
  std::vector<std::pair<Index, double>> slacks{};  // variables of x, with their coefficients
  std::vector<Part> parts{};
  Index pair = -1;
  double* price = nullptr;  // where the multiplier is reported, and in what units
  double price_unit = 0;
  bool linear_limit = false;

  // Kept by the method: the linear part in x, and the row's share of the Newton system.
  Vector linear{}, gradient{};
  double residual = 0, compliance = 0, change = 0;
};

// A convex problem as the interior-point method takes it. A ratio, or parity, becomes convex by the
// change of variables y = k w, with every limit scaled by k (Charnes and Cooper, 1962):
//   ratio:   minimise risk(y)  with  -costs(y) >= a constant
//   parity:  minimise risk(y) + costs(y) - sum barrier_i log y_i.
class Lagrangian {
 public:
  Lagrangian(const Problem& problem, const Vector& guess);

  // The iterate rounded to weights within the limits, and the gap from their objective to a dual
  // bound. The blocks must have been evaluated at `at`.
  Solution certify(const Iterate& at);
  // The weights and prices as they stand, with no rounding and no proof.
  Solution preview(const Iterate& at);
  Vector weights(const Iterate& at) const;

  Space space;
  std::vector<Row> rows;  // the objective, then the inequalities
  std::vector<Row> equalities;
  bool curved = false;  // whether any equation is not linear

 private:
  Row blank_row() const { return {{Vector::Zero(problem_.assets())}}; }
  void add_objective();
  void add_term(Row& row, double weight, const Term& term, double multiplier = 1);
  void add_costs(Row& row, double weight);
  void add_range(const Vector& coefficients, double lower, double upper, double& price);
  void add_distance_limit(const Vector& centre, double limit, double& price);
  void add_ceilings();
  void add_inequality(Row row, double value, double multiplier = 1);
  void add_equality(Row row);

  double dual_bound(const Iterate& at, Solution& solution);
  bool round_weights(const Iterate& at, bool pin, Vector& w) const;
  void judge(double bound, Solution& solution) const;

  const Problem& problem_;
  Vector typical_, anchor_;
  double unit_ = 1, excess_unit_ = 1;  // of the objective, and of a ratio's numerator
  Box* box_ = nullptr;
  Sum ridge_;
  Indices slack_variables_;
  ShadowPrices prices_;
  std::vector<Vector> equality_basis_;
};

}  // namespace tailfolio::interior
