#include "models/sliding_fit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/column_bands.hpp"
#include "common/lanes.hpp"
#include "models/whitening.hpp"

namespace tailfolio {
namespace {

// A fit that stops at the tolerance is off by about this share of it. A warm start may leave as
// much to the iterations that it skips, and to single precision.
constexpr double kWarmError = 0.1;

// So near the answer the changes fall at a steady rate, which foretells the next.
bool has_settled(double change, double former_change, double tolerance) {
  constexpr double kBestRate = 0.02;  // a faster fall is luck
  return change <= tolerance ||
         change * std::max(change / former_change, kBestRate) <= kWarmError * tolerance;
}

// Sets column = second - mean first, and returns the largest change, with each entry in its unit.
double update_column(const double* second, double mean, const double* first, const double* units,
                     Index count, double* column) {
  Lanes squares{};
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    const Lanes next = load(second + i) - mean * load(first + i);
    const Lanes change = (next - load(column + i)) * load(units + i);
    squares = change * change > squares ? change * change : squares;
    store(column + i, next);
  }
  double largest = 0;
  for (; i < count; ++i) {
    const double next = second[i] - mean * first[i];
    largest = std::max(largest, square((next - std::exchange(column[i], next)) * units[i]));
  }
#pragma GCC unroll 8
  for (Index lane = 0; lane < kLanes; ++lane) largest = std::max(largest, +squares[lane]);
  return std::sqrt(largest);
}

}  // namespace

SlidingFit::SlidingFit(const EmOptions& options, EmRows rows, const Gig& law)
    : options_(options),
      n_(rows.panel().cols()),
      rows_(std::move(rows)),
      mixing_(options.family, n_, law, kWarmError * kWarmError * options.tolerance),
      mean_(Vector::Zero(n_)),
      scatter_(Matrix::Zero(n_, n_)),
      inverse_scales_(n_),
      changes_(n_) {
  rows_.allow_rounding(kWarmError * options.tolerance);
  maximise();
}

bool SlidingFit::move_to(const Window& window) {
  constexpr Index kPatience = 200;
  // The law of G takes up any common factor of the masses, so nothing holds their total in place.
  constexpr double kMostDrift = 1e3;
  const double total = rows_.masses().sum();
  const auto weigher = [this](double distance, double probability) {
    return entering_weight(distance, probability);
  };
  mixing_.restart();
  const bool slid = std::max(total, 1 / total) < kMostDrift && rows_.slide(window, weigher);
  if (!slid && !jump_to(window)) return false;
  bool foretold = slid && rows_.foretell_distances(foretold_);
  if (!foretold) maximise();
  anderson_.restart();
  double change = 0;
  for (iterations_ = 1; iterations_ <= std::min(options_.max_iterations, kPatience);
       ++iterations_) {
    check_interrupt();
    if (!foretold && !measure()) return false;
    const Vector& distances = foretold ? foretold_ : rows_.distances();
    if (!mixing_.update(distances.head(count()), probabilities())) return false;
    if (iterations_ == 1) plan_steps(distances);
    step();
    const double former_change = std::exchange(change, std::max(maximise(), mixing_.movement()));
    if (std::exchange(foretold, false)) {
      change = 0;  // it includes the slide, and so tells nothing of the rate
    } else if (has_settled(change, former_change, options_.tolerance)) {
      return !collapsed();
    } else if (former_change > 0 && change > 2 * former_change) {
      anderson_.restart();
    }
  }
  return false;
}

// A row of mass c shortens its own distance from Q to Q / (1 + c Q).
double SlidingFit::entering_weight(double distance, double probability) const {
  constexpr int kMostSteps = 20;
  constexpr double kCloseEnough = 1e-3;
  double weight = 0;
  for (int round = 0; round < kMostSteps; ++round) {
    const double inside = distance / (1 + probability * weight * distance);
    const double former = std::exchange(weight, mixing_.rough_weight(inside));
    if (weight - former < kCloseEnough * weight) break;
  }
  return weight;
}

bool SlidingFit::jump_to(const Window& window) {
  mean_ += rows_.origin();
  rows_.assign(window);
  mean_ -= rows_.origin();
  if (!measure() || !mixing_.update(rows_.distances().head(count()), probabilities())) return false;
  masses_ = probabilities();
  masses_.head(count()).array() *= mixing_.weights().array();
  const double total = masses_.sum();
  masses_ /= total;
  mixing_.scale_law(total);
  mixing_.restart();
  rows_.set_masses(masses_);
  return true;
}

bool SlidingFit::measure() {
  if (!find_whitening(scatter_, work_, upper_)) return false;
  shift_.noalias() = upper_.transpose() * mean_;
  rows_.measure(upper_, shift_);
  return std::isfinite(rows_.distances().sum());
}

// An estimate of Newton's step. A row's log mass lowers its own log distance at the rate c Q, its
// leverage. Rows in like directions move with it, which adds 2 / (N + 2) in an elliptical sample.
// The fall in distance raises the mass again, at about the rate Q / (chi + Q). With f the product
// of the two rates, EM's step is too short by the factor 1 - f.
void SlidingFit::plan_steps(const Vector& distances) {
  constexpr double kMostFeedback = 0.75;
  const double chi = mixing_.law().chi;
  const double shared = 2 / static_cast<double>(n_ + 2);
  const Index rows = count();
  for (Vector* row : {&stretches_, &units_, &target_, &residual_}) {
    row->resize(probabilities().size());
    row->tail(row->size() - rows).setZero();
  }
  const auto q = distances.head(rows).array();
  const auto c = rows_.masses().head(rows).array();
  stretches_.head(rows) =
      (chi + q) / (chi + q - q * (c * q + shared)).max((1 - kMostFeedback) * (chi + q));
  // As c is about p / (chi + Q), this turns a step in c into sqrt(p) times that in log c.
  units_.head(rows) = (chi + q) * probabilities().head(rows).array().rsqrt();
}

void SlidingFit::step() {
  const double* masses = rows_.masses().data();
  const double* p = probabilities().data();
  const double* weights = mixing_.weights().data();
  const Index rows = count();
  const double* stretches = stretches_.data();
  const double* units = units_.data();
  double* target = target_.data();
  double* residual = residual_.data();
#pragma omp simd
  for (Index t = 0; t < rows; ++t) {
    const double change = stretches[t] * (p[t] * weights[t] - masses[t]);
    target[t] = masses[t] + change;
    residual[t] = units[t] * change;
  }
  anderson_.extrapolate(target_, residual_, masses_);
  if (!(masses_.head(rows).minCoeff() > 0)) {
    masses_.head(rows) = probabilities().head(rows).cwiseProduct(mixing_.weights());
    anderson_.restart();
  }
  rows_.set_masses(masses_);
}

double SlidingFit::maximise() {
  const Vector& first = rows_.first();
  const Matrix& second = rows_.second();
  const double share = 1 / rows_.masses().sum();
  for (Index j = 0; j < n_; ++j) {
    const double mean = share * first[j];
    inverse_scales_[j] = 1 / std::sqrt(second(j, j) - mean * first[j]);
    changes_[j] = std::abs(mean - std::exchange(mean_[j], mean)) / std::sqrt(share);
  }
  for_each_column(n_, [&](Index j) {
    const double change = update_column(&second(j, j), mean_[j], &first[j], &inverse_scales_[j],
                                        n_ - j, &scatter_(j, j));
    changes_[j] = inverse_scales_[j] * std::max(changes_[j], change);
  });
  return std::isfinite(changes_.sum()) ? changes_.maxCoeff() : kInfinity;
}

bool SlidingFit::collapsed() const {
  const auto distances = rows_.distances().head(count());
  const double chi = mixing_.law().chi;
  const double nearest = chi + distances.minCoeff();
  if (chi + distances.maxCoeff() < std::exp(kCollapsedLogExcess) * nearest) return false;
  double excess = 0;
  for (Index t = 0; t < count(); ++t) {
    excess += probabilities()[t] * std::log((chi + distances[t]) / nearest);
  }
  return !(excess <= kCollapsedLogExcess);
}

Fit SlidingFit::result() const {
  Fit fit{unit_mixture(mixing_.law(), rows_.origin() + mean_, scatter_, Vector::Zero(n_)), 0,
          iterations_};
  if (auto caveat = mixing_.chart().caveat(); !caveat.empty())
    fit.notes.push_back(std::move(caveat));
  return fit;
}

}  // namespace tailfolio
