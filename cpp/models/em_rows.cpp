#include "models/em_rows.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/column_bands.hpp"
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

bool EmRows::slide(const Window& window, const Weigher& weigher) {
  constexpr Index kRowsPerChange = 32;  // beyond that, whole passes cost less
  const Index count = length(rows_);
  if (length(window.rows) != count) return false;
  Indices places(count), arrivals, vacated;
  Index old = 0;
  for (Index k = 0; k < count;) {
    while (old < count && rows_[old] < window.rows[k]) vacated.push_back(places_[old++]);
    const auto from = rows_.begin() + old;
    const Index shared =
        std::mismatch(from, rows_.end(), window.rows.begin() + k, window.rows.end()).first - from;
    std::copy_n(places_.begin() + old, shared, places.begin() + k);
    old += shared;
    k += shared;
    if (shared == 0) arrivals.push_back(k++);
  }
  vacated.insert(vacated.end(), places_.begin() + old, places_.end());
  if (length(vacated) * kRowsPerChange > count) return false;
  for (Index i = 0; i < length(vacated); ++i) places[arrivals[i]] = vacated[i];
  rows_ = window.rows;
  places_.swap(places);
  if (panel_.weighted() || window.weights.size() > 0) {
    Vector weights(window.weights.size());
    for (Index k = 0; k < weights.size(); ++k) weights[places_[k]] = window.weights[k];
    panel_.weigh(weights);
  }
  exchanges_.resize(2 * vacated.size());
  for (Index i = 0; i < length(vacated); ++i) {
    replace_row(vacated[i], window, window.rows[arrivals[i]], weigher, exchanges_[2 * i],
                exchanges_[2 * i + 1]);
  }
  return true;
}

void EmRows::whiten(Index t, Exchange& row) const {
  row.x = panel_.padded().row(t);
  row.z.noalias() = upper_.transpose() * row.x;
  row.z -= shift_;
}

void EmRows::replace_row(Index t, const Window& window, Index row, const Weigher& weigher,
                         Exchange& out, Exchange& in) {
  const Index n = panel_.cols();
  whiten(t, out);
  for (Index j = 0; j < n; ++j)
    panel_.column(j)[t] = window.returns(row, window.assets[j]) - origin_[j];
  whiten(t, in);
  if (!single_.empty()) single_.set_row(t, in.x, in.z);
  distances_[t] = in.z.squaredNorm();
  const double probability = panel_.probabilities()[t];
  in.mass = probability * weigher(distances_[t], probability);
  out.mass = -std::exchange(masses_[t], in.mass);
  for (Index j = 0; j < n; ++j) first_[j] += in.mass * in.x[j] + out.mass * out.x[j];
  for_each_column(n, [&](Index j) {
    const double gain = in.mass * in.x[j];
    const double loss = out.mass * out.x[j];
#pragma omp simd
    for (Index i = j; i < n; ++i) second_(i, j) += gain * in.x[i] + loss * out.x[i];
  });
}

// With y = (1, x) and M the sum of c y y', y_t' M^-1 y_s is m + z_t' z_s, where z is the whitened
// row and m is one over the total mass. By the Sherman-Morrison formula, adding the mass c at row s
// lowers Q_t by c (m + z_t' z_s)^2 / (1 + c (m + Q_s)). The exchanges are taken one by one, without
// their small effects on each other or on m.
bool EmRows::foretell_distances(Vector& out) {
  constexpr Index kAssetsPerExchange = 4;  // with fewer, measuring costs no more
  if (length(exchanges_) * kAssetsPerExchange > panel_.cols()) return false;
  if (single_.empty()) single_.assign(panel_, sizes_.maxCoeff());
  const double m = 1 / masses_.sum();
  out = distances_;
  for (const Exchange& row : exchanges_) {
    const double divisor = 1 + row.mass * (m + row.z.squaredNorm());
    if (!(divisor > 0)) return false;
    change_.noalias() = upper_ * row.z;
    single_.add_squares(change_, m - shift_.dot(row.z), -row.mass / divisor, out);
  }
  return out.head(panel_.rows()).minCoeff() >= 0 && std::isfinite(out.sum());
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
  // Each band of columns has its own sums along the rows.
  moves_.setZero(n, column_bands(n));
  precisions_.setZero(n, column_bands(n));
  for_each_column(n, [&](Index j) {
    double* moves = &moves_(0, j / kBandColumns);
    double* precisions = &precisions_(0, j / kBandColumns);
#pragma omp simd
    for (Index i = 0; i <= j; ++i) {
      upper_move_(i, j) = upper(i, j) - upper_(i, j);
      moves[i] += square(upper_move_(i, j));
      precisions[i] += square(upper(i, j));
    }
  });
  double total = shift_move_.squaredNorm();
  inflation_ = 1;
  for (Index i = 0; i < n; ++i) {
    total += square(sizes_[i]) * moves_.row(i).sum();
    inflation_ = std::max(inflation_, square(sizes_[i]) * precisions_.row(i).sum());
  }
  return std::sqrt(total / static_cast<double>(n));
}

void EmRows::measure(Matrix& upper, const Vector& shift) {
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
  upper_.swap(upper);
  shift_ = shift;
}

}  // namespace tailfolio
