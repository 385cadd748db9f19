#include "models/comfort_em.hpp"

#include <algorithm>
#include <cmath>

#include "common/linalg.hpp"

namespace tailfolio {
namespace {

// Other summits are sought once the weights are roughly right, and compared again when they are
// nearly so, until no asset moves. A dynamic fit pools its assets once instead.
constexpr double kExploreBelow = 2e-2;
constexpr double kRevisitBelow = 1e-3;
constexpr Index kMostSearches = 8;
constexpr double kPoolBelow = 1e-2;
constexpr Index kPoolPatience = 30;
constexpr double kRoughSettle = 0.1;  // of a climb within an iteration
constexpr double kFinalSettle = 1e-10;

}  // namespace

Gig law_given_row(const Gig& law, Index assets, double distance, double skew_distance) {
  return {law.lambda - static_cast<double>(assets) / 2, law.chi + std::max(distance, 1e-13),
          law.psi + skew_distance};
}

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
  scale_to_correlation(correlation_);
  factor_ = correlation_;
  if (!cholesky(factor_) || !(factor_.diagonal().minCoeff() > 3e-7)) return false;
  invert_transposed(factor_, upper_);
  return true;
}

bool ComfortEm::measure_distances() {
  margins_.residuals().squared_distances(upper_, zeros_, distances_);
  skew_distances_.setZero(distances_.size());
  if (options_.skewed) margins_.skews().squared_distances(upper_, zeros_, skew_distances_);
  if (common_) {
    common_->update(shocks(), correlation_, normalised_law(), kRoughSettle);
    common_->rescale(margins_.residuals(), distances_);
    if (options_.skewed) common_->rescale(margins_.skews(), skew_distances_);
  }
  return std::isfinite(distances_.sum() + skew_distances_.sum());
}

bool ComfortEm::expect() {
  const Index rows = margins_.rows();
  const Index n = margins_.assets();
  if (!measure_distances()) return false;
  if (common_) common_->write_state(&image_[common_offset_]);
  image_.segment(rows, n) = margins_.parameters().col(0);
  if (!mixing_) return true;
  mixing_->update(distances_.head(rows), skew_distances_.head(rows).mean());
  if (mixing_->collapsed()) return false;
  // The mixing step leaves the scale of G free. Weights for E[G] = 1 hand it over to the GARCH.
  const double scale = mixing_->final_law().moment(1);
  if (options_.skewed) {
    for (Index t = 0; t < rows; ++t) {
      const Gig law = law_given_row(mixing_->law(), n, distances_[t], skew_distances_[t]);
      const Eigen::Vector3d mean = cumulants(law).mean;
      image_[t] = std::log(-2 * mean[1] * scale);
      image_[rows + n + t] = std::log(-2 * mean[2] / scale);
    }
    image_.segment(2 * rows + n, n) = margins_.parameters().col(GarchMargins::kGamma);
  } else {
    mixing_->expected_inverse(image_.head(rows));
    image_.head(rows) = (scale * image_.head(rows)).array().log();
  }
  return std::isfinite(image_.sum());
}

double ComfortEm::iterate() {
  const Index rows = margins_.rows();
  const Index n = margins_.assets();
  weights_.inverse = state_.head(rows).array().exp();
  margins_.parameters().col(0) = state_.segment(rows, n);
  if (options_.skewed) {
    weights_.mean = state_.segment(rows + n, rows).array().exp();
    margins_.parameters().col(GarchMargins::kGamma) = state_.segment(2 * rows + n, n);
  }
  if (common_) common_->read_state(&state_[common_offset_], weights_);
  margins_.refine(&weights_, kRoughSettle);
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
  weights_ = {};
  weights_.inverse.setOnes(margins_.rows());
  weights_.mean.setOnes(margins_.rows());
  dcc_.reset();
  pooling_ = 0;
  common_.reset();
  if (options_.dynamic && margins_.assets() > 1) {
    margins_.regularise();
    common_.emplace(margins_.rows(), margins_.assets());
  }
  const EmOutcome outcome = mixing_ || common_ ? run_fixed_point() : run_gaussian();
  margins_.require_live_scales();
  if (common_ && outcome != EmOutcome::kCollapsed) fit_dynamic_correlation(*common_);
  return outcome;
}

EmOutcome ComfortEm::run_gaussian() {
  margins_.explore(nullptr);
  margins_.refine(nullptr, kFinalSettle);
  margins_.filter(weights_, false, false);
  iterations_ = 1;
  converged_ = correlate() && measure_distances();
  return converged_ ? EmOutcome::kConverged : EmOutcome::kCollapsed;
}

bool ComfortEm::on_cusp() const {
  if (!mixing_) return false;
  const Gig& law = mixing_->law();
  return law.chi == 0 && law.lambda <= static_cast<double>(margins_.assets()) / 2 + 1 &&
         !location_held_ && distances_.head(margins_.rows()).minCoeff() < 1e-4;
}

double ComfortEm::iterate_from_extrapolation(double former_change) {
  const Gig former_law = mixing_ ? mixing_->law() : Gig{};
  former_parameters_ = margins_.parameters();
  former_image_ = image_;
  const double change = iterate();
  if (change < 2 * former_change) return change;
  state_ = former_image_;
  if (mixing_) mixing_->set_law(former_law);
  margins_.parameters() = former_parameters_;
  anderson_.restart();
  return iterate();
}

bool ComfortEm::search_margins(double change) {
  if (searches_left_ == 0) return false;
  if (common_) {
    if (change >= kPoolBelow && iterations_ < kPoolPatience) return false;
    pooling_ = margins_.pool(weights_);
    searches_left_ = 0;
    return true;
  }
  const bool first = searches_left_ == kMostSearches;
  if (change >= (first ? kExploreBelow : kRevisitBelow)) return false;
  const bool moved = first ? margins_.explore(&weights_) : margins_.revisit(&weights_);
  searches_left_ = moved || first ? searches_left_ - 1 : 0;
  return moved;
}

EmOutcome ComfortEm::run_fixed_point() {
  constexpr Index kCuspPatience = 100;
  common_offset_ = (options_.skewed ? 2 : 1) * (margins_.rows() + margins_.assets());
  image_.setZero(common_offset_ + (common_ ? common_->state_size() : 0));
  margins_.filter(weights_, false, options_.skewed);  // unit weights cannot tell mu from gamma
  if (!correlate() || !expect()) return EmOutcome::kCollapsed;
  state_ = image_;
  anderson_.restart();
  searches_left_ = kMostSearches;
  double change = kInfinity;
  bool extrapolated = false;
  for (iterations_ = 1;; ++iterations_) {
    change = extrapolated ? iterate_from_extrapolation(change) : iterate();
    if (!std::isfinite(change)) return EmOutcome::kCollapsed;
    converged_ = searches_left_ == 0 && change <= options_.tolerance;
    if (converged_) return EmOutcome::kConverged;
    if (iterations_ >= kCuspPatience && on_cusp()) return EmOutcome::kCollapsed;
    if (iterations_ >= options_.max_iterations) return EmOutcome::kIterationLimit;
    const bool moved = search_margins(change);
    if (moved) anderson_.restart();
    // A step against the residual heads for a fixed point that repels the plain iteration.
    extrapolated = !moved && anderson_.extrapolate(image_, residual_, state_) &&
                   (state_ - image_ + residual_).dot(residual_) >= 0;
    if (!extrapolated) state_ = image_;
  }
}

void ComfortEm::fit_dynamic_correlation(CommonScales& common) {
  correlation_ = shrink_spectrum(correlation_, margins_.rows());
  common.update(shocks(), correlation_, normalised_law(), kFinalSettle);
  dcc_.emplace(common, correlation_, weights_.inverse, distances_);
}

std::optional<Gig> ComfortEm::normalised_law() const {
  if (!mixing_) return std::nullopt;
  const Gig law = mixing_->final_law();
  return law.scaled(1 / law.moment(1));
}

}  // namespace tailfolio
