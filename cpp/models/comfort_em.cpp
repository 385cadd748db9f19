#include "models/comfort_em.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "distributions/mixture.hpp"

namespace tailfolio {
namespace {

// The law of G given a row.
Gig posterior_law(const Gig& law, Index assets, double distance, double skew_distance) {
  return {law.lambda - static_cast<double>(assets) / 2, law.chi + std::max(distance, 1e-13),
          law.psi + skew_distance};
}

// The part of the rows' log-likelihood that depends on the mixing law.
double mixing_log_likelihood(const Gig& law, Index assets, const Vector& distances,
                             const Vector& skew_distances) {
  double total = -static_cast<double>(distances.size()) * law.log_normaliser();
  if (skew_distances.maxCoeff() > 0) {
    for (Index t = 0; t < distances.size(); ++t) {
      total += posterior_law(law, assets, distances[t], skew_distances[t]).log_normaliser();
    }
    return total;
  }
  DistanceGrid grid;
  grid.assign(distances, law.chi);
  for (Index k = 0; k < grid.nodes().size(); ++k) {
    total += grid.weights()[k] * posterior_law(law, assets, grid.nodes()[k], 0).log_normaliser();
  }
  return total;
}

}  // namespace

bool ComfortEm::correlate() {
  const Index rows = margins_.rows();
  const Panel& residuals = margins_.residuals();
  padded_weights_.setZero(residuals.padded_rows());
  padded_weights_.head(rows) = weights_.inverse;
  if (options_.skewed) {
    // E[(z - a G)(z - a G)' / G] as a sum of two squares.
    deskewed_.reset(rows, margins_.assets());
    for (const Index j : columns_) {
      deskewed_.column(j) =
          residuals.column(j) - margins_.skews().column(j).cwiseQuotient(weights_.inverse);
    }
    deskewed_.weighted_gram(padded_weights_, columns_, correlation_);
    padded_weights_.head(rows) = weights_.mean - weights_.inverse.cwiseInverse();
    margins_.skews().weighted_gram(padded_weights_, columns_, skew_scatter_);
    correlation_ += skew_scatter_;
  } else {
    residuals.weighted_gram(padded_weights_, columns_, correlation_);
  }
  for (const Index j : columns_) {
    const double unit = 1 / std::sqrt(correlation_(j, j));
    correlation_.row(j) *= unit;
    correlation_.col(j) *= unit;
    correlation_(j, j) = 1;
  }
  mirror_lower(correlation_);
  factor_ = correlation_;
  if (!cholesky(factor_) || !(factor_.diagonal().minCoeff() > 3e-7)) return false;
  invert_transposed(factor_, upper_);
  return true;
}

bool ComfortEm::measure_distances() {
  margins_.residuals().squared_distances(upper_, zeros_, distances_);
  skew_distances_.setZero(distances_.size());
  if (options_.skewed) margins_.skews().squared_distances(upper_, zeros_, skew_distances_);
  return std::isfinite(distances_.sum() + skew_distances_.sum());
}

bool ComfortEm::expect() {
  const Index rows = margins_.rows();
  const Index n = margins_.assets();
  if (!measure_distances()) return false;
  mixing_->update(distances_.head(rows), skew_distances_.head(rows).mean());
  if (mixing_->collapsed()) return false;
  // The mixing step leaves the scale of G free. Weights for E[G] = 1 hand it over to the GARCH.
  const double scale = mixing_->final_law().moment(1);
  if (options_.skewed) {
    for (Index t = 0; t < rows; ++t) {
      const Gig law = posterior_law(mixing_->law(), n, distances_[t], skew_distances_[t]);
      const Eigen::Vector3d mean = cumulants(law).mean;
      image_[t] = std::log(-2 * mean[1] * scale);
      image_[rows + n + t] = std::log(-2 * mean[2] / scale);
    }
    image_.tail(n) = margins_.parameters().col(4);
  } else {
    mixing_->expected_inverse(image_.head(rows));
    image_.head(rows) = (scale * image_.head(rows)).array().log();
  }
  image_.segment(rows, n) = margins_.parameters().col(0);
  return std::isfinite(image_.sum());
}

double ComfortEm::iterate() {
  const Index rows = margins_.rows();
  const Index n = margins_.assets();
  weights_.inverse = state_.head(rows).array().exp();
  margins_.parameters().col(0) = state_.segment(rows, n);
  if (options_.skewed) {
    weights_.mean = state_.segment(rows + n, rows).array().exp();
    margins_.parameters().col(4) = state_.tail(n);
  }
  margins_.refine(&weights_, 0.1);
  margins_.filter(weights_, !location_held_, options_.skewed);
  if (!correlate() || !expect()) return kInfinity;
  residual_ = image_ - state_;
  return residual_.norm() / std::sqrt(static_cast<double>(rows));
}

EmOutcome ComfortEm::run(const Window& window, const ComfortEm* guide) {
  rows_ = window.rows;
  margins_.assign(window);
  columns_ = all_indices(margins_.assets());
  zeros_.setZero(margins_.assets());
  if (options_.family) mixing_ = std::make_unique<MixingFit>(*options_.family, margins_.assets());
  location_held_ = guide != nullptr;
  if (location_held_) margins_.parameters().col(0) = guide->margins_.parameters().col(0);
  weights_.inverse.setOnes(margins_.rows());
  weights_.mean.setOnes(margins_.rows());
  const EmOutcome outcome = mixing_ ? run_mixture() : run_gaussian();
  margins_.require_live_scales();
  return outcome;
}

EmOutcome ComfortEm::run_gaussian() {
  margins_.explore(nullptr);
  margins_.refine(nullptr, 1e-10);
  margins_.filter(weights_, false, false);
  iterations_ = 1;
  converged_ = correlate() && measure_distances();
  return converged_ ? EmOutcome::kConverged : EmOutcome::kCollapsed;
}

bool ComfortEm::on_cusp() const {
  const Gig& law = mixing_->law();
  return law.chi == 0 && law.lambda <= static_cast<double>(margins_.assets()) / 2 + 1 &&
         !location_held_ && distances_.head(margins_.rows()).minCoeff() < 1e-4;
}

double ComfortEm::iterate_from_extrapolation(double former_change) {
  const Gig former_law = mixing_->law();
  former_parameters_ = margins_.parameters();
  former_image_ = image_;
  const double change = iterate();
  if (change < 2 * former_change) return change;
  state_ = former_image_;
  mixing_->set_law(former_law);
  margins_.parameters() = former_parameters_;
  anderson_.restart();
  return iterate();
}

EmOutcome ComfortEm::run_mixture() {
  // Other summits are sought once the weights are roughly right, and compared again when they are
  // nearly so, until no asset moves.
  constexpr double kExploreBelow = 2e-2;
  constexpr double kRevisitBelow = 1e-3;
  constexpr Index kMostSearches = 8;
  constexpr Index kCuspPatience = 100;
  image_.resize((options_.skewed ? 2 : 1) * (margins_.rows() + margins_.assets()));
  margins_.filter(weights_, false, options_.skewed);  // unit weights cannot tell mu from gamma
  if (!correlate() || !expect()) return EmOutcome::kCollapsed;
  state_ = image_;
  anderson_.restart();
  Index searches_left = kMostSearches;
  double change = kInfinity;
  bool extrapolated = false;
  for (iterations_ = 1;; ++iterations_) {
    change = extrapolated ? iterate_from_extrapolation(change) : iterate();
    if (!std::isfinite(change)) return EmOutcome::kCollapsed;
    converged_ = searches_left == 0 && change <= options_.tolerance;
    if (converged_) return EmOutcome::kConverged;
    if (iterations_ >= kCuspPatience && on_cusp()) return EmOutcome::kCollapsed;
    if (iterations_ >= options_.max_iterations) return EmOutcome::kIterationLimit;
    const bool first = searches_left == kMostSearches;
    bool moved = false;
    if (searches_left > 0 && change < (first ? kExploreBelow : kRevisitBelow)) {
      moved = first ? margins_.explore(&weights_) : margins_.revisit(&weights_);
      searches_left = moved || first ? searches_left - 1 : 0;
    }
    if (moved) anderson_.restart();
    // A step against the residual heads for a fixed point that repels the plain iteration.
    extrapolated = !moved && anderson_.extrapolate(image_, residual_, state_) &&
                   (state_ - image_ + residual_).dot(residual_) >= 0;
    if (!extrapolated) state_ = image_;
  }
}

Gig ComfortEm::normalised_law() const {
  const Gig law = mixing_->final_law();
  return law.scaled(1 / law.moment(1));
}

double ComfortEm::log_likelihood() const {
  const Index n = margins_.assets();
  const auto rows = static_cast<double>(margins_.rows());
  double total =
      -margins_.log_scales().sum() - rows * (factor_.diagonal().array().log().sum() +
                                             static_cast<double>(n) / 2 * std::log(2 * kPi));
  if (!mixing_) return total - distances_.head(margins_.rows()).sum() / 2;
  if (options_.skewed) {
    Matrix products, precision;
    multiply_transposed(margins_.residuals().padded(), margins_.skews().padded(), products);
    multiply(upper_, upper_.transpose(), precision);
    total += products.cwiseProduct(precision).sum();
  }
  return total + mixing_log_likelihood(normalised_law(), n, distances_.head(margins_.rows()),
                                       skew_distances_.head(margins_.rows()));
}

Fit ComfortEm::result() const {
  const Matrix parameters = margins_.parameters_in_own_unit();
  Vector next(margins_.assets());
  for (const Index j : columns_) next[j] = margins_.scale(margins_.rows(), j);
  Matrix dispersion = next.asDiagonal() * correlation_ * next.asDiagonal();
  mirror_lower(dispersion);
  Fit fit{mixing_ ? std::make_shared<MixtureDistribution>(normalised_law(), parameters.col(0),
                                                          std::move(dispersion), parameters.col(4))
                  : std::make_shared<MixtureDistribution>(parameters.col(0), std::move(dispersion)),
          log_likelihood(), iterations_, converged_};
  if (mixing_ && !mixing_->caveat().empty()) fit.notes.push_back(mixing_->caveat());
  if (!converged_) {
    fit.notes.push_back(join("the Comfort fit did not converge in ", iterations_,
                             " iterations; raise max_iter, or use skewed=False if the data are "
                             "close to Gaussian"));
  }
  for (const Index j : columns_) {
    if (margins_.ends_stale(j)) {
      fit.notes.push_back(join(asset_name(j),
                               " ends on a run of equal returns (a stale price?), so Comfort may "
                               "understate its risk; drop it if it has stopped trading"));
    }
    if (margins_.converged(j)) continue;
    fit.converged = false;
    fit.notes.push_back(join("the GARCH fit of ", asset_name(j),
                             " did not converge; check its returns for bad ticks or stale prices"));
  }
  return fit;
}

ComfortReport ComfortEm::report(const Indices& rows) const {
  ComfortReport report{result(),
                       margins_.parameters_in_own_unit(),
                       Matrix(length(rows), margins_.assets()),
                       correlation_,
                       -margins_.log_scales(),
                       {}};
  for (Index t = 0; t < length(rows); ++t) {
    const Index fitted = std::lower_bound(rows_.begin(), rows_.end(), rows[t]) - rows_.begin();
    for (const Index j : columns_) report.scales(t, j) = margins_.scale(fitted, j);
  }
  const auto count = static_cast<double>(margins_.rows());
  report.log_likelihoods.array() -= count / 2 * std::log(2 * kPi);
  const Gig law = mixing_ ? normalised_law() : Gig{};
  const auto add_margin = [&](Index j) {
    check_interrupt();
    const auto z = margins_.residuals().column(j);
    Vector skews = Vector::Zero(z.size());
    if (options_.skewed) skews = margins_.skews().column(j);
    report.log_likelihoods[j] +=
        mixing_ ? mixing_log_likelihood(law, 1, z.cwiseAbs2(), skews.cwiseAbs2()) + z.dot(skews)
                : -z.squaredNorm() / 2;
  };
  parallel_for(margins_.assets(), options_.skewed, std::cref(add_margin));
  for (const Index j : columns_) report.converged.push_back(margins_.converged(j));
  return report;
}

}  // namespace tailfolio
