#include "solvers/separable.hpp"

#include <algorithm>
#include <cmath>

#include "common/linalg.hpp"
#include "solvers/kkt.hpp"

namespace tailfolio {
namespace {

struct SeparableSettings {
  int most_steps = 30;
  int most_trials = 40;
  double overshoot = 0.5;  // of the dual's first slope, that a step may leave with either sign
  double row_give = 30;    // how much more easily a row's value moves than its weights do
  double least_damping = 1e-10, most_damping = 1e-2;
};
constexpr SeparableSettings kSeparable;

}  // namespace

Separable::Separable(const Program& program, const Vector& z)
    : program_(program), z_(z), activity_(program.rows * z) {
  const Index rows = program.rows.rows();
  entries_.reserve(3 * z.size());
  first_entry_.resize(z.size() + 1);
  for (Index k = 0; k < z.size(); ++k) {
    for (Index r = 0; r < rows; ++r) {
      if (program.rows(r, k) != 0) entries_.push_back({r, program.rows(r, k)});
    }
    first_entry_[k + 1] = length(entries_);
  }
  for (Vector* vector : {&bends_, &pulls_, &barriers_, &forces_, &compliances_}) {
    vector->resize(z.size());
  }
  for (Vector* vector : {&multipliers_, &scales_, &misses_}) vector->setZero(rows);
}

// The variables for the present multipliers, their derivatives, and what the rows then miss.
void Separable::respond() {
  const Program& program = program_;
  for (Index k = 0; k < z_.size(); ++k) {
    double force = 0;
    for (Index e = first_entry_[k]; e < first_entry_[k + 1]; ++e) {
      force += entries_[e].value * multipliers_[entries_[e].row];
    }
    forces_[k] = pulls_[k] + program.sign[k] * force;
  }
  // The positive root of bend w - barrier / w = force, in the form that does not cancel.
  compliances_ = (forces_.array().square() + 4 * bends_.array() * barriers_.array()).sqrt();
  double* const forces = forces_.data();
  double* const roots = compliances_.data();
  const double* const bends = bends_.data();
  const double* const barriers = barriers_.data();
#pragma omp simd
  for (Index k = 0; k < z_.size(); ++k) {
    const double sum = roots[k] + std::abs(forces[k]);
    const double twice = 2 * barriers[k];
    const double stiff = 2 * bends[k];
    const double weight = (forces[k] > 0 ? sum : twice) / (forces[k] > 0 ? stiff : sum);
    forces[k] = weight;
    roots[k] = weight / roots[k];
  }
  activity_.setZero();
  for (Index k = 0; k < z_.size(); ++k) {
    const double free =
        program.sign[k] * (forces_[k] - program.offset[program.asset[k]]) - program.begin[k];
    z_[k] = std::min(std::max(free, program.lower[k]), program.upper[k]);
    if (z_[k] != free) compliances_[k] = 0;
    for (Index e = first_entry_[k]; e < first_entry_[k + 1] && z_[k] != 0; ++e) {
      activity_[entries_[e].row] += entries_[e].value * z_[k];
    }
  }
  for (Index r = 0; r < misses_.size(); ++r) {
    const double wanted = anchors_[r] - kSeparable.row_give * scales_[r] * multipliers_[r];
    misses_[r] =
        std::min(std::max(wanted, program.row_lower[r]), program.row_upper[r]) - activity_[r];
  }
}

bool Separable::find_direction() {
  const Index rows = misses_.size();
  hessian_.setZero(rows, rows);
  for (Index k = 0; k < z_.size(); ++k) {
    for (Index e = first_entry_[k]; e < first_entry_[k + 1] && compliances_[k] > 0; ++e) {
      const double scaled = compliances_[k] * entries_[e].value;
      for (Index f = e; f < first_entry_[k + 1]; ++f) {
        hessian_(entries_[f].row, entries_[e].row) += scaled * entries_[f].value;
      }
    }
  }
  // Rows can depend on each other, or have no variable that is free to move.
  const double damping = std::clamp(misses_.lpNorm<Eigen::Infinity>() / 10,
                                    kSeparable.least_damping, kSeparable.most_damping);
  for (Index r = 0; r < rows; ++r) {
    const double wanted = anchors_[r] - kSeparable.row_give * scales_[r] * multipliers_[r];
    const bool slack = wanted > program_.row_lower[r] && wanted < program_.row_upper[r];
    hessian_(r, r) += (slack ? kSeparable.row_give : damping) * scales_[r];
  }
  if (!cholesky(hessian_)) return false;
  direction_ = misses_;
  cholesky_solve(hessian_, direction_);
  return true;
}

// The dual is concave, so its slope along the direction falls. This cuts back an overshoot.
void Separable::search_line() {
  const double first = direction_.dot(misses_);
  former_ = multipliers_;
  double low = 0;
  double high = 1;
  for (int trial = 0; trial < kSeparable.most_trials; ++trial) {
    const double stride = trial == 0 ? 1 : (low + high) / 2;
    multipliers_ = former_ + stride * direction_;
    respond();
    const double slope = direction_.dot(misses_) / first;
    if (slope >= -kSeparable.overshoot && (trial == 0 || slope <= kSeparable.overshoot)) return;
    (slope > 0 ? low : high) = stride;
  }
}

bool Separable::solve(const Vector& bends, const Vector& pulls, const Vector& barriers) {
  anchors_ = activity_.cwiseMax(program_.row_lower).cwiseMin(program_.row_upper);
  const bool first = scales_.isZero(0);
  for (Index k = 0; k < z_.size(); ++k) {
    const Index i = program_.asset[k];
    bends_[k] = bends[i];
    barriers_[k] = barriers[i];
    pulls_[k] = pulls[i] - program_.sign[k] * program_.cost[k];
    for (Index e = first_entry_[k]; e < first_entry_[k + 1] && first; ++e) {
      scales_[entries_[e].row] += square(entries_[e].value) / (2 * bends[i]);
    }
  }
  for (double& scale : scales_) scale = scale > 0 ? scale : 1;
  respond();
  for (int step = 0; step < kSeparable.most_steps; ++step) {
    if (misses_.size() == 0 || misses_.lpNorm<Eigen::Infinity>() <= kTouching / 10) return true;
    if (!misses_.allFinite() || !find_direction()) return false;
    search_line();
  }
  return false;
}

}  // namespace tailfolio
