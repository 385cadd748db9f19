#include "kurtosis/lbfgs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "common/parallel.hpp"

namespace tailfolio {
namespace {

constexpr Index kUpdatesKept = 4;
constexpr Index kVariablesATask = 16384;
constexpr Index kThreadedTasks = 48;
constexpr int kMostBacktracks = 20;
constexpr double kSufficientDecrease = 1e-4;
// No curvature counts as less than this share of their mean.
constexpr float kLeastCurvature = 0.1F;
// Smaller steps are dropped, since they would decay into slow subnormal numbers.
constexpr float kLeastStep = 1e-18F;

// The sum of term(i) over i < count, in an order that does not depend on the threads. The terms may
// write to their own entries.
template <class Term>
double sum_over(Index count, const Term& term) {
  std::vector<double> parts((count + kVariablesATask - 1) / kVariablesATask);
  parallel_for(length(parts), length(parts) >= kThreadedTasks, [&](Index part) {
    const Term own = term;
    const Index end = std::min(count, (part + 1) * kVariablesATask);
    float total = 0;
#pragma omp simd reduction(+ : total)
    for (Index i = part * kVariablesATask; i < end; ++i) total += own(i);
    parts[part] = total;
  });
  return std::accumulate(parts.begin(), parts.end(), 0.0);
}

// target += factor * added, and then its product with `other`.
double add_and_multiply(std::vector<float>& target, double factor, const float* added,
                        const float* other) {
  return sum_over(length(target), [=, to = target.data(), by = static_cast<float>(factor)](
                                      Index i) { return (to[i] += by * added[i]) * other[i]; });
}

}  // namespace

// The diagonal is averaged with earlier ones.
void Lbfgs::precondition(const Vector& curvatures, bool reliable) {
  const Index count = curvatures.size();
  for (Floats* floats : {&curvatures_, &scaling_, &direction_}) floats->resize(count);
  float* kept = curvatures_.data();
  const double total = sum_over(count, [=, fresh = curvatures.data()](Index i) {
    return kept[i] = kept[i] / 4 + static_cast<float>(fresh[i]);
  });
  const auto unit = static_cast<float>(total > 0 ? static_cast<double>(count) / total : 0);
  sum_over(count, [=, scaling = scaling_.data()](Index i) {
    const float curvature = unit * kept[i] + kLeastCurvature;
    return scaling[i] = 1 / (reliable ? curvature : std::sqrt(curvature));
  });
}

// The two-loop recursion. Returns the slope along the direction.
double Lbfgs::find_direction(const Iterate& at) {
  const Index count = length(direction_);
  const Index kept = length(history_);
  const double* gradient = at.gradient.data();
  const float* scaling = scaling_.data();
  float* direction = direction_.data();
  const auto step = [&](Index k) { return k < kept ? history_[k].step.data() : scaling; };
  const auto change = [&](Index k) { return k >= 0 ? history_[k].change.data() : scaling; };

  std::array<double, kUpdatesKept> shares{};
  double product = sum_over(count, [=, other = step(0)](Index i) {
    return (direction[i] = -static_cast<float>(gradient[i])) * other[i];
  });
  for (Index k = 0; k < kept; ++k) {
    shares[k] = product / history_[k].curvature;
    product = add_and_multiply(direction_, -shares[k], change(k), step(k + 1));
  }
  product = sum_over(count, [=, by = static_cast<float>(scale_), other = change(kept - 1)](
                                Index i) { return (direction[i] *= by * scaling[i]) * other[i]; });
  for (Index k = kept - 1; k >= 0; --k) {
    const double factor = shares[k] - product / history_[k].curvature;
    product = add_and_multiply(direction_, factor, step(k), change(k - 1));
  }
  return sum_over(count, [=](Index i) { return direction[i] * static_cast<float>(gradient[i]); });
}

void Lbfgs::step(Iterate& at, const Loss& loss) {
  const double slope = find_direction(at);
  // With no history, the first trial is where the tangent reaches zero.
  double length = history_.empty() ? -at.value / slope : 1;
  trial_.point.resize(at.point.size());
  for (int tries = 0; tries < kMostBacktracks && slope < 0; ++tries) {
    sum_over(at.point.size(), [=, from = at.point.data(), to = trial_.point.data(),
                               direction = direction_.data()](Index i) {
      to[i] = from[i] + length * direction[i];
      return 0.0F;
    });
    loss(trial_);
    const double rise = trial_.value - at.value;
    if (rise <= kSufficientDecrease * length * slope) {
      remember(at, length);
      std::swap(at, trial_);
      return;
    }
    // The least point of the parabola through both values, within safe limits.
    const double share = -slope * length / (2 * (rise - slope * length));
    length *= share > 0.1 ? std::min(share, 0.5) : 0.1;
  }
  history_.clear();
  loss(at);
}

void Lbfgs::remember(const Iterate& at, double length) {
  const Index count = at.point.size();
  if (history_.size() < kUpdatesKept) history_.push_back({Floats(count), Floats(count), 0});
  std::rotate(history_.begin(), history_.end() - 1, history_.end());
  float* step = history_[0].step.data();
  float* change = history_[0].change.data();
  const double curvature =
      sum_over(count, [=, by = static_cast<float>(length), direction = direction_.data(),
                       before = at.gradient.data(), after = trial_.gradient.data()](Index i) {
        const float moved = by * direction[i];
        step[i] = std::abs(moved) > kLeastStep ? moved : 0;
        return moved * (change[i] = static_cast<float>(after[i] - before[i]));
      });
  const double size = sum_over(count, [=, scaling = scaling_.data()](Index i) {
    return change[i] * change[i] * scaling[i];
  });
  if (curvature > 0 && size > 0) {
    history_[0].curvature = curvature;
    scale_ = curvature / size;
  } else {
    history_.erase(history_.begin());
  }
}

}  // namespace tailfolio
