#include "models/em_rows.hpp"

#include <algorithm>
#include <cmath>

#include "common/row_kernels.hpp"

namespace tailfolio {

void EmRows::assign(const Window& window) {
  panel_.assign_centred(window.returns, window.rows, window.assets, origin_, window.weights);
  single_.clear();
  columns_ = all_indices(panel_.cols());
  rows_ = window.rows;
  places_ = all_indices(length(rows_));
  masses_.setZero(panel_.padded_rows());
  sizes_.setZero(panel_.cols());
  sum_drift_ = distance_drift_ = kInfinity;
}

bool EmRows::slide(const Window& window, Indices& entered) {
  constexpr Index kRowsPerChange = 32;  // beyond that, whole passes cost less
  const Index count = length(rows_);
  if (length(window.rows) != count) return false;
  Indices places(count), arrivals;
  entered.clear();
  Index old = 0;
  for (Index k = 0; k < count; ++k) {
    while (old < count && rows_[old] < window.rows[k]) entered.push_back(places_[old++]);
    if (old < count && rows_[old] == window.rows[k]) {
      places[k] = places_[old++];
    } else {
      arrivals.push_back(k);
    }
  }
  entered.insert(entered.end(), places_.begin() + old, places_.end());
  if (length(entered) * kRowsPerChange > count) return false;
  for (Index i = 0; i < length(entered); ++i) {
    places[arrivals[i]] = entered[i];
    replace_row(entered[i], window, window.rows[arrivals[i]]);
  }
  rows_ = window.rows;
  places_.swap(places);
  if (panel_.weighted() || window.weights.size() > 0) {
    Vector weights(window.weights.size());
    for (Index k = 0; k < weights.size(); ++k) weights[places_[k]] = window.weights[k];
    panel_.weigh(weights);
  }
  return true;
}

void EmRows::replace_row(Index t, const Window& window, Index row) {
  set_mass(t, 0);
  Vector x(panel_.cols());
  Vector z(panel_.cols());
  for (Index j = 0; j < x.size(); ++j) {
    panel_.column(j)[t] = x[j] = window.returns(row, window.assets[j]) - origin_[j];
    z[j] = upper_.col(j).head(j + 1).dot(x.head(j + 1)) - shift_[j];
  }
  distances_[t] = z.squaredNorm();
  if (!single_.empty()) single_.set_row(t, x, z);
}

void EmRows::set_mass(Index t, double mass) {
  const Index n = panel_.cols();
  const double change = mass - std::exchange(masses_[t], mass);
  Vector x(n);
  for (Index j = 0; j < n; ++j) x[j] = panel_.column(j)[t];
  first_ += change * x;
  for (Index j = 0; j < n; ++j) second_.col(j).tail(n - j) += change * x[j] * x.tail(n - j);
}

bool EmRows::absorb(double change, double amplification, double& drift) {
  constexpr double kSingleRounding = std::numeric_limits<float>::epsilon() / 2;
  drift = std::hypot(drift, change);
  if (!(kSingleRounding * amplification * drift < accuracy_)) {
    drift = 0;
    return false;
  }
  if (single_.empty()) single_.assign(panel_, sizes_.maxCoeff());
  return true;
}

void EmRows::set_masses(const Vector& masses) {
  const Index n = panel_.cols();
  change_ = masses - masses_;
  masses_ = masses;
  const double change = change_.lpNorm<1>() / masses.sum();
  if (!absorb(change, inflation_, sum_drift_)) {
    first_.setZero(n);
    second_.setZero(n, n);
    sizes_.setZero();
    RowKernels<double>::add_moments(panel_.padded(), masses.data(), columns_, 1, first_, second_);
  } else if (change > 0) {
    single_.add_moments(change_, first_, second_);
  }
  for (Index j = 0; j < n; ++j) sizes_[j] = std::max(sizes_[j], std::sqrt(second_(j, j)));
}

double EmRows::find_move(const Matrix& upper, const Vector& shift) {
  const Index n = panel_.cols();
  upper_move_.resize(n, n);
  shift_move_ = shift - shift_;
  Vector moves = Vector::Zero(n);
  Vector precisions = Vector::Zero(n);
  for (Index j = 0; j < n; ++j) {
#pragma omp simd
    for (Index i = 0; i <= j; ++i) {
      upper_move_(i, j) = upper(i, j) - upper_(i, j);
      moves[i] += square(upper_move_(i, j));
      precisions[i] += square(upper(i, j));
    }
  }
  double total = shift_move_.squaredNorm();
  inflation_ = 1;
  for (Index i = 0; i < n; ++i) {
    total += square(sizes_[i]) * moves[i];
    inflation_ = std::max(inflation_, square(sizes_[i]) * precisions[i]);
  }
  return std::sqrt(total / static_cast<double>(n));
}

void EmRows::measure(const Matrix& upper, const Vector& shift) {
  if (accuracy_ > 0 && absorb(find_move(upper, shift), 1, distance_drift_)) {
    if (!single_.has_whitened()) {
      change_.setZero(panel_.rows());
      single_.add_whitened(upper_, shift_, change_);
    }
    single_.add_whitened(upper_move_, shift_move_, distances_);
  } else {
    panel_.squared_distances(upper, shift, distances_);
    single_.forget_whitened();
  }
  upper_ = upper;
  shift_ = shift;
}

}  // namespace tailfolio
