#include "solvers/quadratic.hpp"

#include <algorithm>
#include <cmath>

#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

constexpr double kStationary = 1e-13;  // a relative reduced gradient that counts as zero
constexpr double kTinyPivot = 1e-11;
constexpr double kLeastDamping = 1e-11;  // keeps a singular Hessian factorable

void grow(Matrix& workspace, Index rows, Index cols) {
  if (workspace.rows() < rows || workspace.cols() < cols) workspace.resize(rows, cols);
}

}  // namespace

void ActiveSet::start(const StepProblem& problem) {
  const Index n = structurals_ = problem.gradient.size();
  const Index m = problem.rows.rows();
  tableau_.resize(m, n + m);
  tableau_.leftCols(n) = -problem.rows;
  tableau_.rightCols(m).setIdentity();
  value_.setZero(n + m);
  gradient_.setZero(n + m);
  gradient_.head(n) = problem.gradient;
  lower_.resize(n + m);
  lower_ << problem.lower, problem.row_lower;
  upper_.resize(n + m);
  upper_ << problem.upper, problem.row_upper;
  direction_.resize(n + m);
  column_.resize(n + m);
  basic_values_.resize(m);
  role_.assign(n + m, Role::kBasic);
  basic_.resize(m);
  std::iota(basic_.begin(), basic_.end(), n);
  free_.clear();
  for (Index k = 0; k < n; ++k) {
    role_[k] = room(k) > 0 ? Role::kFree : Role::kHeld;
    if (role_[k] == Role::kFree) free_.push_back(k);
  }
  for (Index row = 0; row < m; ++row) {
    if (room(n + row) <= 0) pivot_out(row);
  }
  factored_ = false;
  exact_ = true;
}

double ActiveSet::room(Index k) const {
  return std::min(value_[k] - lower_[k], upper_[k] - value_[k]);
}

// Holds the row's basic variable at its bound. The free variable that takes its place has a large
// pivot and, among those, the most room, so that it is unlikely to be the next to block.
void ActiveSet::pivot_out(Index row) {
  double largest = 0;
  for (const Index k : free_) largest = std::max(largest, std::abs(tableau_(row, k)));
  if (largest == 0) return;
  const auto merit = [&](Index k) {
    const double pivot = std::abs(tableau_(row, k));
    return pivot < 0.05 * largest ? -1 : pivot * (std::min(room(k), 1.0) + 1e-12);
  };
  const auto chosen = std::max_element(free_.begin(), free_.end(),
                                       [&](Index a, Index b) { return merit(a) < merit(b); });
  const Index entering = *chosen;
  free_.erase(chosen);
  role_[basic_[row]] = Role::kHeld;
  role_[entering] = Role::kBasic;
  basic_[row] = entering;

  pivot_column_ = tableau_.col(entering);
  for (Index k = 0; k < tableau_.cols(); ++k) {
    if (tableau_(row, k) == 0) continue;
    const double ratio = tableau_(row, k) / pivot_column_[row];
    for (Index i = 0; i < tableau_.rows(); ++i) {
      const double change = ratio * pivot_column_[i];
      const double entry = tableau_(i, k) - change;
      tableau_(i, k) = std::abs(entry) > kTinyPivot * std::abs(change) ? entry : 0;
    }
    tableau_(row, k) = ratio;
  }
  factored_ = false;
}

void ActiveSet::price() {
  reduced_ = gradient_;
  for (Index row = 0; row < tableau_.rows(); ++row) {
    if (gradient_[basic_[row]] != 0) {
      reduced_ -= gradient_[basic_[row]] * tableau_.row(row).transpose();
    }
  }
}

// Frees the held variables that most want to move. When `cautious`, frees only the first, which
// is Bland's rule against cycling at a degenerate vertex.
bool ActiveSet::release(double tolerance, bool cautious) {
  violators_.clear();
  for (Index k = 0; k < value_.size(); ++k) {
    if (role_[k] != Role::kHeld) continue;
    if ((reduced_[k] < -tolerance && value_[k] < upper_[k]) ||
        (reduced_[k] > tolerance && value_[k] > lower_[k])) {
      violators_.push_back(k);
    }
  }
  const Index batch = std::min(length(violators_), cautious ? 1 : 8 + length(free_));
  if (!cautious) {
    std::partial_sort(
        violators_.begin(), violators_.begin() + batch, violators_.end(),
        [&](Index a, Index b) { return std::abs(reduced_[a]) > std::abs(reduced_[b]); });
  }
  for (Index j = 0; j < batch; ++j) {
    role_[violators_[j]] = Role::kFree;
    free_.push_back(violators_[j]);
    factored_ = false;
  }
  return batch > 0;
}

bool ActiveSet::factorise(const StepProblem& problem) {
  const Index n = structurals_;
  const Index m = tableau_.rows();
  const Index count = length(free_);
  grow(reduced_hessian_, n, n);
  grow(factor_, n, n);
  grow(basic_rows_, n, m);
  for (Index a = 0; a < count; ++a) basic_rows_.row(a).head(m) = tableau_.col(free_[a]).transpose();
  // Z'HZ, where column b of Z moves free variable b and the basic variables with it.
  for (Index b = 0; b < count; ++b) {
    column_.setZero();
    if (free_[b] < n) column_.head(n) = problem.hessian.col(free_[b]);
    for (Index row = 0; row < m; ++row) {
      if (basic_[row] >= n) continue;
      column_.head(n) -= basic_rows_(b, row) * problem.hessian.col(basic_[row]);
    }
    auto target = reduced_hessian_.col(b).segment(b, count - b);
    for (Index a = b; a < count; ++a) target[a - b] = column_[free_[a]];
    for (Index row = 0; row < m; ++row) {
      if (basic_[row] >= n) continue;
      target -= column_[basic_[row]] * basic_rows_.col(row).segment(b, count - b);
    }
  }
  auto factor = factor_.topLeftCorner(count, count);
  const auto hessian = reduced_hessian_.topLeftCorner(count, count);
  double damping = kLeastDamping;
  for (int attempt = 0; attempt < 60; ++attempt) {
    factor.triangularView<Eigen::Lower>() = hessian;
    factor.diagonal().array() += damping * (hessian.diagonal().array().abs() + problem.scale);
    if (cholesky(factor)) return damping < 1e-6;
    damping *= damping < 1e-4 ? 300 : 4;
  }
  factor.setIdentity();
  factor *= std::sqrt(problem.scale);
  return false;
}

bool ActiveSet::advance(const StepProblem& problem) {
  const bool linear = problem.hessian.size() == 0;
  const Index count = length(free_);
  auto direction = direction_.head(count);
  for (Index a = 0; a < count; ++a) direction[a] = -reduced_[free_[a]];
  if (count == 0 || direction.lpNorm<Eigen::Infinity>() <= kStationary * problem.scale) return true;
  if (!linear) {
    if (!factored_) exact_ = factorise(problem);
    factored_ = true;
    cholesky_solve(factor_.topLeftCorner(count, count), direction);
  }
  basic_values_.setZero();
  for (Index a = 0; a < count; ++a) basic_values_ -= direction[a] * tableau_.col(free_[a]);

  // The ratio test, over the free variables and then the basic ones.
  const Index movers = count + tableau_.rows();
  direction_.segment(count, tableau_.rows()) = basic_values_;
  const auto mover = [&](Index a) { return a < count ? free_[a] : basic_[a - count]; };
  const auto limit = [&](Index a) {
    return direction_[a] > 0 ? upper_[mover(a)] : lower_[mover(a)];
  };
  const double negligible = 1e-14 * direction.lpNorm<Eigen::Infinity>();
  double stride = linear ? kInfinity : 1;
  Index blocker = -1;
  for (Index a = 0; a < movers; ++a) {
    if (std::abs(direction_[a]) <= negligible) continue;
    const double reach = std::max((limit(a) - value_[mover(a)]) / direction_[a], 0.0);
    if (reach < stride || (reach == stride && blocker >= 0 && mover(a) < mover(blocker))) {
      stride = reach;
      blocker = a;
    }
  }
  if (stride == kInfinity) return true;

  for (Index a = 0; a < movers && stride > 0; ++a) {
    const Index k = mover(a);
    const double change = stride * direction_[a];
    value_[k] = std::clamp(value_[k] + change, lower_[k], upper_[k]);
    moved_ = moved_ || std::abs(change) > 1e-15;
    if (!linear && k < structurals_)
      gradient_.head(structurals_) += change * problem.hessian.col(k);
  }
  if (blocker >= 0) value_[mover(blocker)] = limit(blocker);
  if (blocker >= count) {
    pivot_out(blocker - count);
  } else if (blocker >= 0) {
    if (factored_) cholesky_remove(factor_.topLeftCorner(count, count), blocker);
    role_[free_[blocker]] = Role::kHeld;
    free_.erase(free_.begin() + blocker);
    factored_ = factored_ && exact_;
  }
  price();
  return blocker < 0;
}

void ActiveSet::solve(const StepProblem& problem) {
  start(problem);
  price();
  const double tolerance = 10 * kStationary * problem.scale;
  release(tolerance, false);
  int idle_rounds = 0;
  for (Index round = 0; round < 50 + 10 * value_.size(); ++round) {
    moved_ = false;
    do {
      check_interrupt();
    } while (!advance(problem));
    idle_rounds = moved_ ? 0 : idle_rounds + 1;
    if ((moved_ && !exact_) || !release(tolerance, idle_rounds > 2)) return;
  }
}

}  // namespace tailfolio
