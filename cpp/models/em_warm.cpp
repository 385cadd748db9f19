// Em from the last window's fit, which must be symmetric.
#include <algorithm>
#include <cmath>
#include <utility>

#include "models/em.hpp"

namespace tailfolio {
namespace {

// A fit that stops at the tolerance is off by about this share of it. A warm start may leave as
// much to the iterations that it skips, and to single precision.
constexpr double kWarmError = 0.1;

}  // namespace

void Em::move_to(const Window& window) {
  by_weights_ = warm_ = true;
  rows_.allow_rounding(kWarmError * options_.tolerance);
  Indices entered;
  if (rows_.slide(window, entered)) {
    for (const Index t : entered) {
      log_weights_[t] = std::log(entering_weight(t));
      rows_.set_mass(t, probabilities()[t] * std::exp(log_weights_[t]));
    }
    maximise();
    state_.swap(image_);
  } else {
    state_.head(n_) += rows_.origin();
    rows_.assign(window);
    state_.head(n_) -= rows_.origin();
    log_weights_.resize(0);
  }
}

// A row of mass c shortens its own distance from Q to Q / (1 + c Q).
double Em::entering_weight(Index t) const {
  constexpr int kMostSteps = 20;
  constexpr double kCloseEnough = 1e-3;
  const Gig& law = mixing_.law();
  const double outside = std::max(rows_.distances()[t], kEpsilon);
  double weight = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    const double inside = outside / (1 + probabilities()[t] * weight * outside);
    const Gig posterior{law.lambda - static_cast<double>(n_) / 2, law.chi + inside, law.psi};
    const double former = std::exchange(weight, -2 * cumulants(posterior).mean[1]);
    if (weight - former < kCloseEnough * weight) break;
  }
  return weight;
}

// The diagonal of Newton's method. A row's log weight lowers its own log distance at the rate c Q,
// its leverage, and that raises the weight again at about the rate Q / (chi + Q). A change that all
// rows share has no such effect, since the scale of G takes it up.
bool Em::lengthen_steps() {
  constexpr Index kRowsPerAsset = 16;  // with more, the leverages are too small to matter
  constexpr double kMostFeedback = 0.75;
  if (count() >= kRowsPerAsset * n_) return false;
  const double shared = step_.dot(probabilities().head(count()));
  for (Index t = 0; t < count(); ++t) {
    const double distance = rows_.distances()[t];
    const double feedback =
        std::min(masses_[t] * square(distance) / (mixing_.law().chi + distance), kMostFeedback);
    step_[t] += (step_[t] - shared) * feedback / (1 - feedback);
  }
  return true;
}

// So near the answer the changes fall at a steady rate, which foretells the next.
bool Em::needs_no_more(double change, double former_change) const {
  constexpr double kBestRate = 0.02;  // a faster fall is luck
  return change * std::max(change / former_change, kBestRate) <= kWarmError * options_.tolerance;
}

}  // namespace tailfolio
