#include "solvers/matrix_free.hpp"

#include <cmath>

#include "common/linalg.hpp"

namespace tailfolio {

void MatrixFreeStep::multiply(const Vector& x, Vector& out) {
  spread_.setZero(program_->offset.size());
  for (Index k = 0; k < x.size(); ++k) spread_[program_->asset[k]] = x[k];
  curvature_->multiply(spread_, spread_product_);
  out.resize(x.size());
  for (Index k = 0; k < x.size(); ++k) out[k] = spread_product_[program_->asset[k]];
}

void MatrixFreeStep::project(Vector& residual, Vector& scaled) {
  scaled = preconditioner_.cwiseProduct(residual);
  row_values_.noalias() = rows_.transpose() * scaled;
  cholesky_solve(schur_, row_values_);
  multipliers_ += row_values_;
  residual.noalias() -= rows_ * row_values_;
  scaled = preconditioner_.cwiseProduct(residual);
}

bool MatrixFreeStep::solve_face(const StepProblem& problem) {
  constexpr Index kMostProducts = 300;
  constexpr double kEnergyReduction = 1e-14, kResidualFloor = 1e-13;
  const Index m = problem.rows.rows();
  for (Index k = 0; k < step_.size(); ++k) {
    preconditioner_[k] = sides_[k] == Side::kInside ? inverse_diagonal_[k] : 0;
    if (sides_[k] == Side::kLower) step_[k] = problem.lower[k];
    if (sides_[k] == Side::kUpper) step_[k] = problem.upper[k];
  }
  rows_ = problem.rows.transpose();
  row_values_.setZero(m);
  for (Index r = 0; r < m; ++r) {
    if (row_sides_[r] == Side::kInside) {
      rows_.col(r).setZero();
    } else {
      const double end =
          row_sides_[r] == Side::kLower ? problem.row_lower[r] : problem.row_upper[r];
      row_values_[r] = end - rows_.col(r).dot(step_);
    }
  }
  schur_.resize(m, m);
  for (Index r = 0; r < m; ++r) {
    scaled_ = preconditioner_.cwiseProduct(rows_.col(r));
    schur_.col(r).noalias() = rows_.transpose() * scaled_;
    if (row_sides_[r] == Side::kInside) schur_(r, r) = 1;
  }
  if (first_dependent_column(schur_, 1e-9) >= 0 || !cholesky(schur_)) return false;
  cholesky_solve(schur_, row_values_);
  scaled_.noalias() = rows_ * row_values_;
  step_ += preconditioner_.cwiseProduct(scaled_);

  multiply(step_, residual_);
  residual_ += problem.gradient;
  multipliers_.setZero(m);
  const double floor = square(kResidualFloor * problem.scale) * preconditioner_.sum();
  return ConjugateGradient::End::kConverged ==
         conjugate_gradient_.solve(
             step_, residual_, [this](const Vector& x, Vector& out) { multiply(x, out); },
             [this](Vector& residual, Vector& out) { project(residual, out); },
             {kEnergyReduction, floor, kMostProducts});
}

bool MatrixFreeStep::update_sides(const StepProblem& problem) {
  bool changed = false;
  const double tolerance = 1e-12 * problem.scale;
  const auto update = [&](Side& side, double value, double lower, double upper, double price) {
    const Side former = side;
    if (side == Side::kInside) {
      if (value < lower) side = Side::kLower;
      if (value > upper) side = Side::kUpper;
    } else if (lower < upper && (side == Side::kLower ? price < -tolerance : price > tolerance)) {
      side = Side::kInside;
    }
    changed = changed || side != former;
  };
  for (Index k = 0; k < step_.size(); ++k) {
    update(sides_[k], step_[k], problem.lower[k], problem.upper[k], residual_[k]);
  }
  row_values_.noalias() = problem.rows * step_;
  for (Index r = 0; r < row_values_.size(); ++r) {
    update(row_sides_[r], row_values_[r], problem.row_lower[r], problem.row_upper[r],
           multipliers_[r]);
  }
  return changed;
}

bool MatrixFreeStep::solve(const StepProblem& problem, const Program& program,
                           const Curvature& curvature) {
  constexpr int kMostFaces = 40;
  program_ = &program;
  curvature_ = &curvature;
  const Index n = program.size();
  curvature.diagonal(spread_product_);
  inverse_diagonal_.resize(n);
  for (Index k = 0; k < n; ++k) inverse_diagonal_[k] = 1 / spread_product_[program.asset[k]];
  if (!inverse_diagonal_.allFinite() || inverse_diagonal_.minCoeff() <= 0) return false;

  const auto set_sides = [](std::vector<Side>& sides, const Vector& lower, const Vector& upper) {
    sides.resize(lower.size());
    for (Index k = 0; k < lower.size(); ++k) {
      sides[k] = lower[k] == 0 ? Side::kLower : (upper[k] == 0 ? Side::kUpper : Side::kInside);
    }
  };
  set_sides(sides_, problem.lower, problem.upper);
  set_sides(row_sides_, problem.row_lower, problem.row_upper);
  step_.setZero(n);
  preconditioner_.resize(n);
  for (int face = 0; face < kMostFaces; ++face) {
    if (!solve_face(problem)) return false;
    if (!update_sides(problem)) return true;
  }
  return false;
}

}  // namespace tailfolio
