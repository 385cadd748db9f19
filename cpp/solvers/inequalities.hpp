#pragma once

#include <cstdint>
#include <vector>

#include "solvers/limits.hpp"

namespace tailfolio {

// A programme's constraints as an interior-point method takes them: equalities E z = e, and sparse
// inequalities G z + h >= 0. A barrier term -pull log w_i is the inequality w_i >= 0, whose slack
// times multiplier tends to `pull` instead of zero.
class Inequalities {
 public:
  Inequalities(const Program& program, const Vector& pulls);

  Index count() const { return length(rows_); }
  const Eigen::ArrayXd& pulls() const { return pulls_; }
  const Matrix& equalities() const { return equalities_; }
  const Vector& equality_values() const { return equality_values_; }

  void values(const Vector& z, Vector& out) const;          // G z + h
  void changes(const Vector& step, Vector& out) const;      // G step
  void add_transposed(const Vector& v, Vector& out) const;  // out += G'v
  void add_gram(const Vector& d, Matrix& out) const;        // out += G' diag(d) G

  // Puts on its bound each variable whose slack has vanished against its multiplier.
  void snap(const Eigen::ArrayXd& slacks, const Eigen::ArrayXd& multipliers, Vector& z) const;

  // A lower bound on  gradient'w + cost'z - sum pull log w  over the feasible set, from any
  // multipliers. A variable with an infinite bound is taken to stay within 1 + 2 |z|_1 of zero.
  double dual_bound(const Vector& gradient, const Eigen::ArrayXd& multipliers, const Vector& prices,
                    const Vector& z) const;

 private:
  enum class Kind : std::uint8_t { kBound, kRow, kBarrier };
  struct Entry {
    Index variable;
    double coefficient;
  };
  struct Row {
    Kind kind;
    std::vector<Entry> entries;
    double constant;
  };

  const Program& program_;
  std::vector<Row> rows_;
  Eigen::ArrayXd pulls_;
  Matrix equalities_;
  Vector equality_values_;
};

// Solves M x - E'y = r, E x = s, for a positive semidefinite M given by its lower triangle. E has
// independent rows, and may have fewer columns than M.
class SaddleSystem {
 public:
  bool factorise(const Matrix& m, const Matrix& e);
  // Overwrites r with x, and s with y.
  void solve(Vector& r, Vector& s) const;

 private:
  Matrix factor_, padded_, solved_, schur_, schur_factor_;
};

}  // namespace tailfolio
