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
  const Vector sizes = scales(state_);
  gamma += shrinkage_ * (gamma.cwiseQuotient(sizes).mean() * sizes - gamma);
}

// With b the assets' correlations with the market and e = 1 - b^2, the target's correlations are
// b_i b_j - e_i e_j N / ((N - 1) sum e). The second term is there because the residuals, like the
// sample's, must sum to zero; with it, equal correlations are their own target.
void Em::shrink_correlations() {
  if (n_ < 2) return;
  const auto below = [&](Index j) { return image_.segment(column_at(j) + 1, n_ - j - 1); };
  const Vector sizes = scales(image_);
  const Vector market = sizes.cwiseInverse();
  Vector loadings = sizes;
  for (Index j = 0; j < n_; ++j) {
    loadings[j] += below(j).dot(market.tail(n_ - j - 1));
    loadings.tail(n_ - j - 1) += market[j] * below(j);
  }
  loadings /= std::sqrt(loadings.dot(market));
  const Vector rest = sizes - loadings.cwiseAbs2().cwiseProduct(market);  // e, times the scales
  const double balance = static_cast<double>(n_) / static_cast<double>(n_ - 1) / rest.dot(market);
  for (Index j = 0; j < n_; ++j) {
    const Index size = n_ - j - 1;
    below(j) += shrinkage_ * (loadings[j] * loadings.tail(size) -
                              balance * rest[j] * rest.tail(size) - below(j));
  }
}

// A row of mass c has the residual e = x - mu - gamma / E[1/G | row], which grows by the factor k
// when mu is fitted without it. Its squared length is M along the market and R across it. The row
// leaves the regression on the market, where its leverage is h = c k M, and the share
// 1 - shrinkage of that regression's residual covariance; the Sherman-Morrison formula gives the
// new length. Its small part in the target's residual variances stays in.
double Em::hold_out() {
  const Vector market = scales(state_).cwiseInverse();
  double market_variance = 0;
  for (Index j = 0; j < n_; ++j)
    market_variance += square(factor_.col(j).tail(n_ - j).dot(market.tail(n_ - j)));
  Vector market_returns;
  rows_.panel().multiply(market, market_returns);
  const double market_mu = market.dot(state_.head(n_));
  const double market_gamma = market.dot(state_.segment(n_, n_));
  Vector along_skew = Vector::Zero(count());  // x' sigma^-1 gamma
  if (options_.skewed) rows_.panel().multiply(rows_.upper() * whitened_skew_, along_skew);
  const double skew = whitened_skew_.squaredNorm();
  const double offset = shift_.dot(whitened_skew_);
  const double delta = masses_.sum();

  held_out_.resize(count());
  double log_determinant_change = 0;
  for (Index t = 0; t < count(); ++t) {
    const double g = probabilities()[t] / masses_[t];
    const double from_skew = g * (2 * (along_skew[t] - offset) - g * skew);
    const double along = square(market_returns[t] - market_mu - g * market_gamma) / market_variance;
    const double across = rows_.distances()[t] - from_skew - along;
    const double k = location_held_ ? 1 : delta / (delta - masses_[t]);
    const double leverage = masses_[t] * k * along;
    const double kept = 1 - leverage - (1 - shrinkage_) * masses_[t] * k * across;
    held_out_[t] = std::max(from_skew + k * k * (along + across / kept) / (1 - leverage), kEpsilon);
    log_determinant_change += probabilities()[t] * std::log(kept);
  }
  if (overshoot_ == 0) overshoot_ = std::exp(mean_log_held_out()) / static_cast<double>(n_);
  return log_determinant_change;
}

double Em::mean_log_held_out() const {
  double mean = 0;
  for (Index t = 0; t < count(); ++t) mean += probabilities()[t] * std::log(held_out_[t]);
  return mean;
}

double Em::best_shrinkage() {
  constexpr double kLeast = 1e-4;
  constexpr int kSections = 12;  // which leave a range of 3%
  constexpr double kGolden = 0.6180339887498949;
  // The direction of a row has the density |sigma|^(-1/2) Q^(-N/2), whatever the law of G. The
  // target's residual variances have seen the row, so they pay Akaike's penalty for the
  // dimensions that the target decides: the trace of shrinkage target sigma^-1.
  const double penalty = 2 * probabilities().squaredNorm();
  const auto n = static_cast<double>(n_);
  const auto loss = [&](double log_shrinkage) {
    shrinkage_ = std::exp(log_shrinkage);
    maximise();
    state_.swap(image_);
    if (!find_distances()) return kInfinity;
    const double dimensions = n - (1 - shrinkage_) * masses_.dot(rows_.distances());
    double total = hold_out() + log_determinant_ + penalty * dimensions;
    total += n * mean_log_held_out();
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
