#include "solvers/interior/newton.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio::interior {
namespace {

// A proximal term, which keeps steps finite along directions that nothing limits.
constexpr double kProximal = 1e-11;

}  // namespace

NewtonSystem::NewtonSystem(Lagrangian& lagrangian)
    : lagrangian_(lagrangian),
      k_(lagrangian.space.k()),
      equality_columns_(lagrangian.space.variables(), length(lagrangian.equalities)),
      equality_residuals_(equality_columns_.cols()),
      equality_right_(equality_columns_.cols()),
      row_right_(length(lagrangian.rows)),
      scratch_(lagrangian.space.start()) {
  for (Index e = 0; e < equality_columns_.cols(); ++e) {
    equality_columns_.col(e) = lagrangian.equalities[e].linear;
    if (!lagrangian.space.scaled()) equality_columns_(k_, e) = 0;
  }
}

void NewtonSystem::evaluate(const Iterate& at) {
  gradient_.setZero(at.x.size());
  for (Row& row : lagrangian_.rows) {
    const double multiplier = row.pair < 0 ? 1 : at.dual[row.pair];
    gradient_ += multiplier * row.linear;
    row.residual = row.linear.dot(at.x) + row.constant + (row.pair < 0 ? 0 : at.slack[row.pair]);
    for (const Row::Part& part : row.parts) {
      row.residual += part.weight * part.block->evaluate(at, multiplier * part.weight, gradient_);
    }
  }
  for (Index e = 0; e < equality_residuals_.size(); ++e) {
    equality_residuals_[e] = lagrangian_.equalities[e].linear.dot(at.x);
    gradient_ += at.equality_dual[e] * equality_columns_.col(e);
  }
  if (!lagrangian_.space.scaled()) gradient_[k_] = 0;
}

double NewtonSystem::error(const Iterate& at) {
  const double typical = at.x[k_] / static_cast<double>(k_ + 1);
  double total =
      gradient_.cwiseProduct(at.x).lpNorm<1>() + typical * gradient_.head(k_).lpNorm<1>();
  for (const Row& row : lagrangian_.rows) {
    total += (row.pair < 0 ? 0 : at.dual[row.pair]) * std::abs(row.residual);
    for (const Row::Part& part : row.parts) total += part.block->error(at);
  }
  return total;
}

bool NewtonSystem::factorise(const Iterate& at) {
  normal_.setZero(at.x.size(), at.x.size());
  for (Row& row : lagrangian_.rows) {
    for (const Row::Part& part : row.parts) part.block->eliminate(at, normal_);
    if (row.pair < 0) continue;
    // A unit step of the multiplier moves the gradient by the row's own, and the row by minus its
    // compliance.
    row.gradient = row.linear;
    row.compliance = at.slack[row.pair] / at.dual[row.pair];
    for (const Row::Part& part : row.parts) {
      const Push push{nullptr, part.weight, nullptr};
      row.compliance -= part.weight * part.block->respond(at, push, scratch_, &row.gradient);
    }
    add_outer_product(1 / row.compliance, row.gradient, normal_);
  }
  for (Index a = 0; a < k_; ++a) normal_(a, a) += kProximal / square(std::max(at.x[k_], 1.0));
  if (!lagrangian_.space.scaled()) {
    normal_.row(k_).setZero();
    normal_.col(k_).setZero();
    normal_(k_, k_) = 1;
  }
  return system_.factorise(normal_, equality_columns_);
}

void NewtonSystem::respond(const Iterate& at, const ArrayXd& products, bool moved, Iterate& step,
                           Vector* gradient) {
  for (Row& row : lagrangian_.rows) {
    const double multiplier = row.pair < 0 ? 0 : step.dual[row.pair];
    row.change = row.linear.dot(step.x);
    if (gradient != nullptr && multiplier != 0) *gradient += multiplier * row.linear;
    for (const Row::Part& part : row.parts) {
      const Push push{moved ? &step.x : nullptr, multiplier * part.weight, &products};
      row.change += part.weight * part.block->respond(at, push, step, gradient);
    }
    if (row.pair < 0) continue;
    step.slack[row.pair] =
        (products[row.pair] - at.slack[row.pair] * multiplier) / at.dual[row.pair];
  }
}

void NewtonSystem::solve(const Iterate& at, const ArrayXd& products, int refinements,
                         Iterate& step) {
  std::vector<Row>& rows = lagrangian_.rows;
  step.x.setZero();
  step.equality_dual.setZero();
  for (Index r = 1; r < length(rows); ++r) step.dual[rows[r].pair] = 0;
  for (int pass = 0; pass <= refinements; ++pass) {
    // What is left of each linearised equation at the step so far.
    right_ = gradient_;
    respond(at, products, pass > 0, step, &right_);
    for (Index e = 0; e < equality_right_.size(); ++e) {
      right_ += step.equality_dual[e] * equality_columns_.col(e);
      equality_right_[e] = equality_residuals_[e] + equality_columns_.col(e).dot(step.x);
    }
    for (Index r = 1; r < length(rows); ++r) {
      row_right_[r] = rows[r].residual + rows[r].change + step.slack[rows[r].pair];
      right_ += row_right_[r] / rows[r].compliance * rows[r].gradient;
    }
    if (!lagrangian_.space.scaled()) right_[k_] = 0;
    system_.solve(right_, equality_right_);
    step.x -= right_;
    step.equality_dual -= equality_right_;
    for (Index r = 1; r < length(rows); ++r) {
      step.dual[rows[r].pair] +=
          (row_right_[r] - rows[r].gradient.dot(right_)) / rows[r].compliance;
    }
  }
  respond(at, products, true, step, nullptr);
}

double NewtonSystem::fastest_fall(const Iterate& at, const Iterate& step) const {
  // One division for both: min(ds / s, dz / z) = min(z ds, s dz) / (s z).
  double fastest = 0;
  if (at.slack.size() > 0) {
    fastest = -((step.slack * at.dual).min(step.dual * at.slack) / (at.slack * at.dual)).minCoeff();
  }
  for (const Row& row : lagrangian_.rows) {
    for (const Row::Part& part : row.parts) {
      fastest = std::max(fastest, part.block->fastest_fall(at, step));
    }
  }
  return fastest;
}

}  // namespace tailfolio::interior
