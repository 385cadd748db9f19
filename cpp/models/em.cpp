#include "models/em.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "distributions/mixture.hpp"

namespace tailfolio {

Em::Em(const EmOptions& options, const Window& window)
    : options_(options),
      n_(length(window.assets)),
      columns_(all_indices(n_)),
      mixing_(options.family, n_),
      state_(Vector::Zero(n_ * (n_ + 2))),
      image_(state_.size()) {
  centred_.assign_centred(window.returns, window.rows, window.assets, origin_);
  state_.tail(n_ * n_) = require_full_rank(centred_, "GHyp").reshaped();
}

void Em::move_to(const Window& window) {
  state_.head(n_) += origin_;
  centred_.assign_centred(window.returns, window.rows, window.assets, origin_);
  state_.head(n_) -= origin_;
}

void Em::hold_location(const Vector& mu) {
  state_.head(n_) = mu - origin_;
  location_held_ = true;
}

double Em::expect() {
  factor_ = sigma();
  if (!cholesky(factor_)) return -kInfinity;
  const auto pivots = factor_.diagonal().array();
  if ((pivots.square() <= 1e-13 * sigma().diagonal().array()).any()) return -kInfinity;
  invert_transposed(factor_, upper_);
  shift_.noalias() = upper_.transpose() * state_.head(n_);
  whitened_skew_.noalias() = upper_.transpose() * state_.segment(n_, n_);
  centred_.squared_distances(upper_, shift_, distances_);
  if (!std::isfinite(distances_.sum())) return -kInfinity;
  mixing_.update(distances_.head(centred_.rows()), whitened_skew_.squaredNorm());
  const double per_row = shift_.dot(whitened_skew_) + pivots.log().sum() +
                         static_cast<double>(n_) / 2 * std::log(2 * kPi);
  return mixing_.log_likelihood() - static_cast<double>(centred_.rows()) * per_row;
}

void Em::maximise() {
  weights_.setZero(centred_.padded_rows());
  mixing_.expected_inverse(weights_.head(centred_.rows()));
  weights_ /= static_cast<double>(centred_.rows());
  const double delta = weights_.sum();
  const double eta = options_.skewed ? mixing_.average_expected_value() : 0;
  pull_.resize(n_);
  centred_.multiply_transposed(weights_, pull_);
  centred_.weighted_gram(weights_, columns_, scatter_);

  auto mu = image_.head(n_);
  auto gamma = image_.segment(n_, n_);
  if (location_held_) {
    mu = state_.head(n_);
  } else {
    mu = pull_ / (options_.skewed ? delta - 1 / eta : delta);
  }
  gamma = (options_.skewed ? -1 / eta : 0) * mu;
  for (Index j = 0; j < n_; ++j) {
    scatter_.col(j) += (delta * mu[j] - pull_[j]) * mu - mu[j] * pull_ - eta * gamma[j] * gamma;
  }
  mirror_lower(scatter_);
  const double scale = mixing_.normalise();
  gamma *= scale;
  image_.tail(n_ * n_) = scale * scatter_.reshaped();
}

double Em::measure_change() {
  units_ = sigma().diagonal().cwiseSqrt().cwiseInverse();
  residual_ = image_ - state_;
  for (Index j = 0; j < n_ + 2; ++j) {
    residual_.segment(j * n_, n_).array() *= units_.array() * (j < 2 ? 1 : units_[j - 2]);
  }
  return std::max(residual_.lpNorm<Eigen::Infinity>(), mixing_.movement());
}

EmOutcome Em::run() {
  // Along a ridge, or at the rounding floor of a near-singular sample, the parameters never settle
  // although the likelihood has.
  constexpr Index kPlateauSpan = 30;
  // Fits that have a maximum stay well below this, and the others pass it by orders of magnitude.
  constexpr double kSingularDominance = 100;
  const double plateau_gain = 0.01 * options_.tolerance * static_cast<double>(centred_.rows());
  anderson_.restart();
  converged_ = false;
  log_likelihood_ = -kInfinity;
  double milestone = -kInfinity;
  bool extrapolated = false;
  for (iterations_ = 1;; ++iterations_) {
    check_interrupt();
    const Gig former_law = mixing_.law();
    double value = expect();
    if (extrapolated &&
        (!(value > log_likelihood_ - 1e-11 * std::abs(value)) || mixing_.collapsed())) {
      state_ = image_;
      mixing_.set_law(former_law);
      anderson_.restart();
      value = expect();
    }
    if (!std::isfinite(value) || mixing_.collapsed()) return EmOutcome::kCollapsed;
    if (!location_held_ && mixing_.skew_dominance() > kSingularDominance)
      return EmOutcome::kSingular;
    log_likelihood_ = value;
    fitted_law_ = mixing_.final_law();
    maximise();
    const bool settled = measure_change() <= options_.tolerance;
    converged_ = settled;
    if (iterations_ % kPlateauSpan == 0) {
      converged_ = converged_ || value - milestone <= plateau_gain;
      milestone = value;
    }
    if (settled) {  // the step just computed is worth another digit
      state_ = image_;
      fitted_law_ = mixing_.final_law();
    }
    if (converged_) return EmOutcome::kConverged;
    if (iterations_ >= options_.max_iterations) return EmOutcome::kIterationLimit;
    extrapolated = anderson_.extrapolate(image_, residual_, state_);
  }
}

Fit Em::result() const {
  const double scale = fitted_law_.moment(1);
  Matrix dispersion = scale * sigma();
  mirror_lower(dispersion);
  Fit fit{
      std::make_shared<MixtureDistribution>(fitted_law_.scaled(1 / scale), location(),
                                            std::move(dispersion), scale * state_.segment(n_, n_)),
      log_likelihood_, iterations_, converged_};
  if (auto caveat = mixing_.caveat(); !caveat.empty()) fit.notes.push_back(std::move(caveat));
  if (!converged_) {
    fit.notes.push_back(join("the GHyp fit did not converge in ", iterations_,
                             " iterations; raise max_iter, or use skewed=False if the data are "
                             "close to Gaussian"));
  }
  return fit;
}

}  // namespace tailfolio
