#include "solvers/inequalities.hpp"

#include <algorithm>
#include <cmath>

#include "common/linalg.hpp"

namespace tailfolio {
namespace {

bool factorise_nearly_singular(const Matrix& matrix, Matrix& factor) {
  for (const double damping : {1e-15, 1e-13, 1e-11, 1e-8}) {
    factor = matrix;
    factor.diagonal().array() = (1 + damping) * factor.diagonal().array() + 1e-300;
    if (cholesky(factor)) return true;
  }
  return false;
}

// Adds the row to an orthonormal basis, unless the basis already spans it.
bool extend_basis(std::vector<Vector>& basis, Vector row) {
  const double size = row.norm();
  for (const Vector& known : basis) row -= known.dot(row) * known;
  if (row.norm() <= 1e-10 * size) return false;
  basis.emplace_back(row.normalized());
  return true;
}

}  // namespace

Inequalities::Inequalities(const Program& program, const Vector& pulls) : program_(program) {
  std::vector<Row> barriers(pulls.size(), {Kind::kBarrier, {}, 0});
  for (Index k = 0; k < program.size(); ++k) {
    const Index asset = program.asset[k];
    barriers[asset].entries.push_back({k, program.sign[k]});
    const bool implied = pulls[asset] > 0 && !program.split && program.lower[k] <= 0;
    if (program.lower[k] > -kInfinity && !implied) {
      rows_.push_back({Kind::kBound, {{k, 1}}, -program.lower[k]});
    }
    if (program.upper[k] < kInfinity) rows_.push_back({Kind::kBound, {{k, -1}}, program.upper[k]});
  }
  Indices equal;
  std::vector<Vector> basis;
  for (Index r = 0; r < program.rows.rows(); ++r) {
    if (program.rows.row(r).isZero(0)) continue;
    if (program.row_lower[r] == program.row_upper[r]) {
      if (extend_basis(basis, program.rows.row(r).transpose())) equal.push_back(r);
      continue;
    }
    for (const double sign : {1, -1}) {
      Row row{Kind::kRow, {}, sign > 0 ? -program.row_lower[r] : program.row_upper[r]};
      for (Index k = 0; k < program.size(); ++k) {
        if (program.rows(r, k) != 0) row.entries.push_back({k, sign * program.rows(r, k)});
      }
      if (row.constant < kInfinity) rows_.push_back(row);
    }
  }
  equalities_.resize(length(equal), program.size());
  for (Index r = 0; r < length(equal); ++r) equalities_.row(r) = program.rows.row(equal[r]);
  equality_values_ = gather(program.row_lower, equal);

  pulls_.setZero(count() + (pulls.array() > 0).count());
  for (Index i = 0; i < pulls.size(); ++i) {
    if (pulls[i] == 0) continue;
    pulls_[count()] = pulls[i];
    barriers[i].constant = program.offset[i];
    rows_.push_back(barriers[i]);
  }
}

void Inequalities::changes(const Vector& step, Vector& out) const {
  out.setZero(count());
  for (Index r = 0; r < count(); ++r) {
    for (const Entry& entry : rows_[r].entries) out[r] += entry.coefficient * step[entry.variable];
  }
}

void Inequalities::values(const Vector& z, Vector& out) const {
  changes(z, out);
  for (Index r = 0; r < count(); ++r) out[r] += rows_[r].constant;
}

void Inequalities::add_transposed(const Vector& v, Vector& out) const {
  for (Index r = 0; r < count(); ++r) {
    for (const Entry& entry : rows_[r].entries) out[entry.variable] += entry.coefficient * v[r];
  }
}

void Inequalities::add_gram(const Vector& d, Matrix& out) const {
  for (Index r = 0; r < count(); ++r) {
    for (const Entry& b : rows_[r].entries) {
      for (const Entry& a : rows_[r].entries) {
        out(a.variable, b.variable) += d[r] * a.coefficient * b.coefficient;
      }
    }
  }
}

void Inequalities::snap(const Eigen::ArrayXd& slacks, const Eigen::ArrayXd& multipliers,
                        Vector& z) const {
  z = z.cwiseMax(program_.lower).cwiseMin(program_.upper);
  for (Index r = 0; r < count(); ++r) {
    if (rows_[r].kind != Kind::kBound || slacks[r] > std::min(1e-8, 1e-6 * multipliers[r]))
      continue;
    const Entry& entry = rows_[r].entries[0];
    z[entry.variable] = (entry.coefficient > 0 ? program_.lower : program_.upper)[entry.variable];
  }
}

double Inequalities::dual_bound(const Vector& gradient, const Eigen::ArrayXd& multipliers,
                                const Vector& prices, const Vector& z) const {
  Vector reduced;
  program_.pull_back(gradient, reduced);
  reduced.noalias() -= equalities_.transpose() * prices;
  double bound = gradient.dot(program_.offset) + prices.dot(equality_values_);
  for (Index r = 0; r < count(); ++r) {
    const Row& row = rows_[r];
    if (row.kind == Kind::kBound) continue;
    double multiplier = multipliers[r];
    if (row.kind == Kind::kBarrier) {
      // With no upper bound, the best multiplier is the one that leaves nothing over.
      if (!program_.split && !row.entries.empty()) {
        const Index k = row.entries[0].variable;
        if (program_.upper[k] == kInfinity && reduced[k] > 0)
          multiplier = std::min(multiplier, reduced[k]);
      }
      // -p log w >= p (1 - log(p / v)) - v w for any v > 0.
      bound += pulls_[r] * (1 - std::log(pulls_[r] / multiplier));
    }
    bound -= multiplier * row.constant;
    for (const Entry& entry : row.entries)
      reduced[entry.variable] -= multiplier * entry.coefficient;
  }
  const double reach = 1 + 2 * z.lpNorm<1>();
  for (Index k = 0; k < reduced.size(); ++k) {
    const double end = reduced[k] > 0 ? program_.lower[k] : program_.upper[k];
    bound += reduced[k] * (std::isinf(end) ? std::copysign(reach, end) : end);
  }
  return bound;
}

bool SaddleSystem::factorise(const Matrix& m, const Matrix& e) {
  if (!factorise_nearly_singular(m, factor_)) return false;
  padded_.setZero(m.rows(), e.rows());
  padded_.topRows(e.cols()) = e.transpose();
  solved_ = padded_;
  for (Index r = 0; r < e.rows(); ++r) cholesky_solve(factor_, solved_.col(r));
  multiply_transposed(padded_, solved_, schur_);
  return factorise_nearly_singular(schur_, schur_factor_);
}

void SaddleSystem::solve(Vector& r, Vector& s) const {
  cholesky_solve(factor_, r);
  s.noalias() -= padded_.transpose() * r;
  cholesky_solve(schur_factor_, s);
  r.noalias() += solved_ * s;
}

}  // namespace tailfolio
