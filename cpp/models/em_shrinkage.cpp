// Em with shrinkage. Each M-step is drawn towards a law with one factor, the market: the portfolio
// that holds each asset in inverse proportion to its scale. The assets keep their scales, and the
// market its variance and skew.
//
// With about as many assets as rows, a row's distance under a fit that includes it says little of
// its G: the fit bends to every row. So the E-step takes its distance under the fit to the others.
// Errors in sigma make all those too long by about one factor, which is estimated with the law of
// G and kept out of the result.
#include <cmath>

#include "models/em.hpp"

namespace tailfolio {

void Em::shrink_skew(Eigen::Ref<Vector> gamma) const {
  const auto scale = [&](Index j) { return std::sqrt(state_[column_at(j)]); };
  if (scale(0) == 0) {  // the start is symmetric
    gamma.setZero();
    return;
  }
  double common = 0;
  for (Index j = 0; j < n_; ++j) common += gamma[j] / scale(j) / static_cast<double>(n_);
  for (Index j = 0; j < n_; ++j) gamma[j] += shrinkage_ * (common * scale(j) - gamma[j]);
}

// With b the assets' correlations with the market and e = 1 - b^2, the target's correlations are
// b_i b_j - e_i e_j N / ((N - 1) sum e). The second term is there because the residuals, like the
// sample's, must sum to zero; with it, equal correlations are their own target.
void Em::shrink_correlations() {
  if (n_ < 2) return;
  const auto below = [&](Index j) { return image_.segment(column_at(j) + 1, n_ - j - 1); };
  Vector scales(n_);
  for (Index j = 0; j < n_; ++j) scales[j] = std::sqrt(image_[column_at(j)]);
  const Vector market = scales.cwiseInverse();
  Vector loadings = scales;
  for (Index j = 0; j < n_; ++j) {
    loadings[j] += below(j).dot(market.tail(n_ - j - 1));
    loadings.tail(n_ - j - 1) += market[j] * below(j);
  }
  loadings /= std::sqrt(loadings.dot(market));
  const Vector rest = scales - loadings.cwiseAbs2().cwiseProduct(market);  // e, times the scales
  const double balance = static_cast<double>(n_) / static_cast<double>(n_ - 1) / rest.dot(market);
  for (Index j = 0; j < n_; ++j) {
    const Index size = n_ - j - 1;
    below(j) += shrinkage_ * (loadings[j] * loadings.tail(size) -
                              balance * rest[j] * rest.tail(size) - below(j));
  }
}

// Without a row of mass c, sigma loses (1 - shrinkage) c k e e', and the row's residual
// e = x - mu - gamma / E[1/G | row] grows by the factor k as mu moves away. The Sherman-Morrison
// formula gives its new length. The row's small part in the target stays in.
double Em::hold_out() {
  const double skew = whitened_skew_.squaredNorm();
  const double delta = masses_.sum();
  Vector along_skew;  // x' sigma^-1 gamma
  if (options_.skewed) rows_.panel().multiply(upper_ * whitened_skew_, along_skew);
  const double offset = shift_.dot(whitened_skew_);
  held_out_ = rows_.distances().head(count());
  double log_determinant_change = 0;
  double mean_log = 0;
  for (Index t = 0; t < count(); ++t) {
    double residual = held_out_[t];
    if (options_.skewed) {
      const double g = probabilities()[t] / masses_[t];
      residual += g * (g * skew - 2 * (along_skew[t] - offset));
    }
    const double k = location_held_ ? 1 : delta / (delta - masses_[t]);
    const double kept = 1 - (1 - shrinkage_) * masses_[t] * k * residual;
    held_out_[t] = std::max(held_out_[t] + (k * k / kept - 1) * residual, kEpsilon);
    log_determinant_change += probabilities()[t] * std::log(kept);
    if (overshoot_ == 0) mean_log += probabilities()[t] * std::log(held_out_[t]);
  }
  if (overshoot_ == 0) overshoot_ = std::exp(mean_log) / static_cast<double>(n_);
  return log_determinant_change;
}

double Em::best_shrinkage() {
  constexpr double kLeast = 1e-4;
  constexpr int kSections = 12;  // which leave a range of 3%
  constexpr double kGolden = 0.6180339887498949;
  // The direction of a row has the density |sigma|^(-1/2) Q^(-N/2), whatever the law of G. The
  // target's 2 N parameters have seen the row, for which they pay Akaike's penalty.
  const double penalty = 4 * static_cast<double>(n_) * probabilities().squaredNorm();
  const auto loss = [&](double log_shrinkage) {
    shrinkage_ = std::exp(log_shrinkage);
    maximise();
    state_.swap(image_);
    if (!find_distances()) return kInfinity;
    double total = hold_out() + log_determinant_ + shrinkage_ * penalty;
    for (Index t = 0; t < count(); ++t) {
      total += static_cast<double>(n_) * probabilities()[t] * std::log(held_out_[t]);
    }
    return std::isfinite(total) ? total : kInfinity;
  };
  // Golden section: `best` lies between the two ends, nearer to `near`.
  double far = std::log(kLeast);
  double near = 0;
  double best = far + kGolden * (near - far);
  double least = loss(best);
  for (int section = 0; section < kSections; ++section) {
    const double trial = near + kGolden * (far - near);
    if (const double value = loss(trial); value < least) {
      near = std::exchange(best, trial);
      least = value;
    } else {
      far = std::exchange(near, trial);
    }
  }
  return std::exp(best);
}

}  // namespace tailfolio
