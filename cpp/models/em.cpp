#include "models/em.hpp"

#include <algorithm>
#include <cmath>

#include "common/column_bands.hpp"
#include "common/error.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "distributions/mixture.hpp"
#include "models/whitening.hpp"

namespace tailfolio {
namespace {

constexpr Index kManyAssets = 100;  // from here on the weights are far the cheaper to accelerate

}  // namespace

Em::Em(const EmOptions& options, const Window& window, double shrinkage)
    : options_(options),
      shrinkage_(shrinkage),
      n_(length(window.assets)),
      by_weights_(shrinkage > 0 || (n_ >= kManyAssets && !options.skewed)),
      rows_(window),
      mixing_(options.family, n_),
      state_(Vector::Zero(column_at(n_))),
      image_(state_.size()),
      residual_(state_.size()),
      log_weights_(Vector::Zero(count())) {
  if (shrinkage_ > 0) {
    maximise();
    state_ = image_;
    return;
  }
  const Matrix covariance = require_full_rank(rows_.panel(), "GHyp");
  for (Index j = 0; j < n_; ++j) {
    state_.segment(column_at(j), n_ - j) = covariance.col(j).tail(n_ - j);
  }
}

void Em::hold_location(const Vector& mu) {
  state_.head(n_) = mu - rows_.origin();
  location_held_ = true;
}

Vector Em::scales(const Vector& parameters) const {
  Vector roots(n_);
  for (Index j = 0; j < n_; ++j) roots[j] = std::sqrt(parameters[column_at(j)]);
  return roots;
}

void Em::unpack(Matrix& lower) const {
  lower.resize(n_, n_);
  for_each_column(n_, [&](Index j) { std::copy_n(&state_[column_at(j)], n_ - j, &lower(j, j)); });
}

bool Em::find_distances() {
  unpack(factor_);
  if (!cholesky(factor_)) return false;
  invert_transposed(factor_, upper_);
  shift_.resize(n_);
  whitened_skew_.setZero(n_);
  for (Index j = 0; j < n_; ++j) {
    if (square(factor_(j, j)) <= kLeastPivotShare * state_[column_at(j)]) return false;
    const auto column = upper_.col(j).head(j + 1);
    shift_[j] = column.dot(state_.head(j + 1));
    if (options_.skewed) whitened_skew_[j] = column.dot(state_.segment(n_, j + 1));
  }
  log_determinant_ = 2 * factor_.diagonal().array().log().sum();
  rows_.measure(upper_, shift_);
  return std::isfinite(rows_.distances().sum());
}

double Em::expect() {
  if (!find_distances()) return -kInfinity;
  const double skew = whitened_skew_.squaredNorm();
  if (shrinkage_ > 0) {
    if (!std::isfinite(hold_out())) return -kInfinity;
    mixing_.update(held_out_ / overshoot_, skew / overshoot_, probabilities());
  } else {
    mixing_.update(rows_.distances().head(count()), skew, probabilities());
  }
  return mixing_.log_likelihood() / static_cast<double>(count()) - shift_.dot(whitened_skew_) -
         (log_determinant_ + static_cast<double>(n_) * std::log(2 * kPi)) / 2;
}

void Em::reweigh() {
  const double scale = mixing_.normalise();
  overshoot_ *= scale;
  plain_log_weights_.resize(count());
  mixing_.log_expected_inverse(plain_log_weights_);
  plain_log_weights_.array() += std::log(scale);
  if (!options_.skewed) return;
  spread_ = mixing_.average_expected_value() / scale -
            probabilities().head(count()).dot((-plain_log_weights_).array().exp().matrix());
}

bool Em::extrapolate_weights() {
  if (!by_weights_) {
    log_weights_ = plain_log_weights_;
    return false;
  }
  step_ = plain_log_weights_ - log_weights_;
  if (rows_.panel().weighted()) step_.array() *= probabilities().head(count()).array().sqrt();
  return anderson_.extrapolate(plain_log_weights_, step_, log_weights_);
}

void Em::maximise() {
  const auto p = probabilities().head(count()).array();
  masses_.resize(probabilities().size());
  masses_.head(count()) = p * log_weights_.array().exp();
  masses_.tail(masses_.size() - count()).setZero();
  rows_.set_masses(masses_);
  // With c the masses and eta the mean of E[G | row], the equations are sum c (x - mu) = gamma and,
  // as the rows of a skewed fit are centred, mu + eta gamma = 0.
  const Vector& first = rows_.first();
  const double delta = masses_.sum();
  const double eta = options_.skewed ? spread_ + (p * (-log_weights_).array().exp()).sum() : 0;
  auto mu = image_.head(n_);
  auto gamma = image_.segment(n_, n_);
  gamma.setZero();
  if (options_.skewed && iterations_ > 0) {  // the start is symmetric
    // Near the Gaussian, G hardly varies and gamma is 0 / 0. A shrunk fit holds it with the prior
    // gamma ~ N(0, sigma), which counts as one row.
    const double prior = shrinkage_ > 0 ? probabilities().squaredNorm() : 0;
    gamma = location_held_ ? Vector(-1 / (eta + prior) * state_.head(n_))
                           : first / (1 - delta * (eta + prior));
    if (shrinkage_ > 0) shrink_skew(gamma);
  }
  mu = location_held_ ? Vector(state_.head(n_)) : (first - gamma) / delta;
  // Sigma is the mean of E[(x - mu - gamma G)(x - mu - gamma G)' / G].
  for_each_column(n_, [&](Index j) {
    const double along_mu = delta * mu[j] - first[j] + gamma[j];
    const double along_gamma = mu[j] + eta * gamma[j];
    const Index below = n_ - j;
    image_.segment(column_at(j), below) = rows_.second().col(j).tail(below) +
                                          along_mu * mu.tail(below) - mu[j] * first.tail(below) +
                                          along_gamma * gamma.tail(below);
  });
  if (shrinkage_ > 0) shrink_correlations();
}

double Em::measure_change() {
  const Vector units = scales(state_).cwiseInverse();
  const auto scaled = [&](Index at, Index first, double unit) {
    const Index size = n_ - first;
    auto part = residual_.segment(at, size);
    part =
        unit * (image_.segment(at, size) - state_.segment(at, size)).cwiseProduct(units.tail(size));
  };
  scaled(0, 0, 1);
  scaled(n_, 0, 1);
  for_each_column(n_, [&](Index j) { scaled(column_at(j), j, units[j]); });
  const double change = residual_.lpNorm<Eigen::Infinity>();
  // An entry below the diagonal stands for two.
  for (Index j = 0; j < n_ && !by_weights_; ++j) {
    residual_.segment(column_at(j) + 1, n_ - j - 1) *= std::sqrt(2.0);
  }
  return std::max(change, mixing_.movement());
}

EmOutcome Em::run() {
  // Along a ridge, or at the rounding floor of a near-singular sample, the parameters never settle
  // although the likelihood has.
  constexpr Index kPlateauSpan = 30;
  constexpr double kPlateauGain = 0.01;  // of the tolerance
  // Fits that have a maximum stay well below this, and the others pass it by orders of magnitude.
  constexpr double kSingularDominance = 100;
  constexpr double kLikelihoodNoise = 1e-11;
  anderson_.restart();
  converged_ = false;
  log_likelihood_ = -kInfinity;
  double milestone = -kInfinity;
  bool extrapolated = false;
  for (iterations_ = 1;; ++iterations_) {
    check_interrupt();
    const Gig former_law = mixing_.law();
    double value = expect();
    // A shrunk fit climbs no likelihood.
    const double least = shrinkage_ > 0 ? -kInfinity : log_likelihood_;
    if (extrapolated &&
        (!(value > least - kLikelihoodNoise * std::abs(value)) || mixing_.collapsed())) {
      if (by_weights_) {
        log_weights_ = plain_log_weights_;
        maximise();
      }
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
    reweigh();
    extrapolated = extrapolate_weights();
    maximise();
    const bool settled = measure_change() <= options_.tolerance;
    converged_ = settled;
    if (iterations_ % kPlateauSpan == 0) {
      converged_ = converged_ || std::abs(value - milestone) <= kPlateauGain * options_.tolerance;
      milestone = value;
    }
    if (settled) {  // the step just computed is worth another digit
      state_.swap(image_);
      fitted_law_ = mixing_.final_law();
    }
    if (converged_) return EmOutcome::kConverged;
    if (iterations_ >= options_.max_iterations) return EmOutcome::kIterationLimit;
    if (by_weights_) {
      state_.swap(image_);
    } else {
      extrapolated = anderson_.extrapolate(image_, residual_, state_);
    }
  }
}

DistributionPtr unit_mixture(const Gig& law, Vector mu, const Matrix& lower, const Vector& gamma) {
  const double scale = law.moment(1);
  const Index n = mu.size();
  Matrix sigma(n, n);
  for_each_column(n, [&](Index j) {
    for (Index i = 0; i < j; ++i) sigma(i, j) = scale * lower(j, i);
    sigma.col(j).tail(n - j) = scale * lower.col(j).tail(n - j);
  });
  return std::make_shared<MixtureDistribution>(law.scaled(1 / scale), std::move(mu),
                                               std::move(sigma), scale * gamma);
}

Fit Em::result() const {
  Matrix lower;
  unpack(lower);
  Fit fit{unit_mixture(fitted_law_, location(), lower, state_.segment(n_, n_)), log_likelihood_,
          iterations_, converged_};
  if (auto caveat = mixing_.caveat(); !caveat.empty()) fit.notes.push_back(std::move(caveat));
  if (!converged_) {
    fit.notes.push_back(join("the GHyp fit did not converge in ", iterations_,
                             " iterations; raise max_iter, or use skewed=False if the data are "
                             "close to Gaussian"));
  }
  return fit;
}

}  // namespace tailfolio
