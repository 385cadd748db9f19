#include "models/shrunk.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "distributions/blend.hpp"
#include "models/axes.hpp"
#include "models/weights.hpp"
#include "models/wrapper.hpp"

namespace tailfolio {
namespace {

struct IntensitySettings {
  static constexpr int kFolds = 5;
  static constexpr Index kMostAssets = 300;  // the score costs N^3, and more change it little
  static constexpr double kRidge = 1e-9;     // on correlations, which may both be singular
  static constexpr double kSame = 1e-7;      // the relative gap at which two moments count as one
  static constexpr int kBisections = 40;
  static constexpr Index kThreadedAssets = 64;
};

// Forecasts of a moment of some portfolios by the model and the target, and the powers that the
// held-out rows realised. With the mixed forecasts v, row t is scored by
//   sum_j log v_j + n log sum_j realised_jt / v_j     if `scale_free`,
//   sum_j log v_j + sum_j realised_jt / v_j           otherwise.
// For the variances of uncorrelated portfolios the first is the angular Gaussian likelihood of
// Tyler (1987). It is the same for every elliptical law, so no single crash can decide it.
struct Trial {
  Vector model, target;
  Matrix realised;  // portfolios by rows
  Vector weights;   // of the rows
  bool scale_free;

  double slope(double intensity) const {
    const Vector inverses = (model + intensity * (target - model)).cwiseInverse();
    const Vector growth = (target - model).cwiseProduct(inverses);
    const Vector relief = growth.cwiseProduct(inverses);
    const auto n = static_cast<double>(model.size());
    double total = 0;
    for (Index t = 0; t < weights.size(); ++t) {
      const double size = scale_free ? realised.col(t).dot(inverses) / n : 1;
      if (size > 0) total += weights[t] * (growth.sum() - realised.col(t).dot(relief) / size);
    }
    return total;
  }
};

// The rows outside one block, and those in it. A row with a count may be split between them, as its
// copies would be.
std::pair<Window, Window> split_fold(const Window& window, int fold) {
  const Index rows = length(window.rows);
  const bool counted = has_counts(window);
  const double total = counted ? total_weight(window) : static_cast<double>(rows);
  const double begin = std::round(total * fold / IntensitySettings::kFolds);
  const double end = std::round(total * (fold + 1) / IntensitySettings::kFolds);
  Vector outside(rows);
  Vector inside(rows);
  double position = 0;
  for (Index t = 0; t < rows; ++t) {
    const double weight = window.weights.size() > 0 ? window.weights[t] : 1;
    const double next = position + (counted ? weight : 1);
    const double overlap = std::max(std::min(next, end) - std::max(position, begin), 0.0);
    inside[t] = counted ? overlap : overlap * weight;
    outside[t] = weight - inside[t];
    position = next;
  }
  const Window plain{window.returns, window.factors, window.rows, window.assets};
  Window training = reweighted(plain, outside);
  if (window.weights.size() == 0) training.weights.resize(0);
  return {std::move(training), reweighted(plain, inside)};
}

// The assets that have risk under both, or else an even spread of them by variance.
Indices scored_assets(const Vector& model, const Vector& target) {
  const double floor = kRoundingVariance * model.maxCoeff();
  Indices risky;
  for (Index i = 0; i < model.size(); ++i) {
    if (std::min(model[i], target[i]) > floor) risky.push_back(i);
  }
  if (length(risky) <= IntensitySettings::kMostAssets) return risky;
  std::sort(risky.begin(), risky.end(), [&](Index a, Index b) { return model[a] < model[b]; });
  Indices spread(IntensitySettings::kMostAssets);
  for (Index k = 0; k < length(spread); ++k) spread[k] = risky[k * length(risky) / length(spread)];
  return spread;
}

Matrix covariance_of(const Distribution& law, const Indices& assets) {
  const auto moments = law.moments(Orders::only(2));
  moments->evaluate(Vector::Zero(law.assets()));
  Curvature curvature;
  curvature.clear(law.assets());
  moments->add_curvature({0.5, 0, 0}, curvature);
  Matrix covariance;
  curvature.block(assets, covariance);
  for (Index i = 0; i < covariance.rows(); ++i) covariance(i, i) *= 1 + IntensitySettings::kRidge;
  return covariance;
}

bool are_proportional(const Matrix& a, const Matrix& b) {
  const double ratio = a(0, 0) / b(0, 0);
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = j; i < a.rows(); ++i) {
      const double gap = a(i, j) - ratio * b(i, j);
      if (square(gap / IntensitySettings::kSame) > a(i, i) * a(j, j)) return false;
    }
  }
  return true;
}

// The variances of the portfolios that are uncorrelated under both covariances.
Trial variance_trial(const Matrix& own, Matrix sum, const Matrix& deviations,
                     const Vector& weights) {
  Trial trial{{}, {}, {}, weights, true};
  sum += own;
  const Matrix axes = common_axes(std::move(sum), own, trial.model);
  for (double& share : trial.model) share = std::clamp(share, kEpsilon, 1 - kEpsilon);
  trial.target = 1 - trial.model.array();
  multiply_transposed(axes, deviations, trial.realised);
  for (double& entry : trial.realised.reshaped()) entry *= entry;
  return trial;
}

// The costly part of making a trial. It needs the distributions no more, so any thread can run it.
using PendingTrial = std::function<Trial()>;

// Variances tell nothing if the covariances are in proportion, as they are for one asset. The
// assets' own fourth moments are then scored instead. Empty if those are the same too.
PendingTrial prepare_trial(const Distribution& model, const Distribution& target,
                           const Window& held) {
  const Indices assets = scored_assets(model.variances(), target.variances());
  const Index n = length(assets);
  if (n == 0) return {};
  const Vector mean = model.mean();
  Matrix deviations(n, length(held.rows));
  for (Index t = 0; t < deviations.cols(); ++t) {
    for (Index j = 0; j < n; ++j) {
      deviations(j, t) = held.returns(held.rows[t], held.assets[assets[j]]) - mean[assets[j]];
    }
  }
  Matrix own = covariance_of(model, assets);
  Matrix other = covariance_of(target, assets);
  if (!are_proportional(own, other)) {
    return [own = std::move(own), other = std::move(other), deviations = std::move(deviations),
            weights = held.weights] { return variance_trial(own, other, deviations, weights); };
  }
  Matrix singles = Matrix::Zero(model.assets(), n);
  for (Index j = 0; j < n; ++j) singles(assets[j], j) = 1;
  for (double& entry : deviations.reshaped()) entry = square(entry * entry);
  Trial trial{model.moment_batch(singles, 4), target.moment_batch(singles, 4), deviations,
              held.weights, false};
  for (Index j = 0; j < n; ++j) {
    if (std::abs(trial.target[j] / trial.model[j] - 1) > IntensitySettings::kSame) {
      return [trial = std::move(trial)] { return trial; };
    }
  }
  return {};
}

}  // namespace

double cross_validated_intensity(const Window& window, const FitBoth& fit) {
  std::vector<PendingTrial> pending;
  // The fits stay on this thread, since they may call Python.
  for (int fold = 0; fold < IntensitySettings::kFolds; ++fold) {
    check_interrupt();
    const auto [training, held] = split_fold(window, fold);
    if (training.rows.size() < 2 || held.rows.empty()) continue;
    try {
      const auto [model, target] = fit(training);
      if (auto trial = prepare_trial(*model, *target, held)) pending.push_back(std::move(trial));
    } catch (const Error& error) {
      fail(error.fault(),
           "Shrunk chooses its intensity by fits to four fifths of the rows, and one failed: ",
           error.what(), "; or give intensity as a number");
    }
  }
  if (pending.empty()) return 0;
  std::vector<Trial> trials(pending.size());
  parallel_for(length(trials), length(window.assets) >= IntensitySettings::kThreadedAssets,
               [&](Index k) { trials[k] = pending[k](); });
  double low = 0;
  double high = 1;
  for (int step = 0; step < IntensitySettings::kBisections; ++step) {
    const double middle = (low + high) / 2;
    double slope = 0;
    for (const Trial& trial : trials) slope += trial.slope(middle);
    (slope < 0 ? low : high) = middle;
  }
  if (low == 0 || high == 1) return low == 0 ? 0 : 1;
  // The best odds of the target go as the model's sampling variance, which the whole window lowers.
  const double odds = low / (1 - low) * (IntensitySettings::kFolds - 1) / IntensitySettings::kFolds;
  return odds / (1 + odds);
}

ModelPtr shrunk_model(ModelPtr model, ModelPtr target, std::optional<double> intensity) {
  return wrapping_model({std::move(model), std::move(target)}, [intensity](const Models& parts,
                                                                           const Window& window) {
    const auto fit_afresh = [&](const Window& training) {
      return std::make_pair(parts[0]->fresh()->fit(training).distribution,
                            parts[1]->fresh()->fit(training).distribution);
    };
    Fit fit = parts[0]->fit(window);
    DistributionPtr other = fit_beside(*parts[1], window, fit);
    const double share = intensity ? *intensity : cross_validated_intensity(window, fit_afresh);
    fit.distribution =
        std::make_shared<ShrunkDistribution>(fit.distribution, std::move(other), share);
    return fit;
  });
}

}  // namespace tailfolio
