#include "models/mixing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "distributions/gig_posteriors.hpp"

namespace tailfolio {
namespace {

Gig starting_law(Family family) {
  if (family == Family::kT) return {-3, 4, 0};
  if (family == Family::kLaplace) return {1, 0, 2};
  return family == Family::kVg ? Gig{3, 0, 6} : Gig{-0.5, 2, 2};
}

}  // namespace

MixingFit::MixingFit(Family family, Index assets)
    : family_(family), half_assets_(static_cast<double>(assets) / 2), law_(starting_law(family)) {}

void MixingFit::nudge(const Gig& next, double gain) {
  const Eigen::Vector3d change(next.lambda - law_.lambda, next.chi - law_.chi, next.psi - law_.psi);
  for (Index k = 0; k < 3; ++k) {
    current_.inverse += change[k] * current_.slopes.col(k);
    current_.mean += change[k] * current_.slopes.col(3 + k);
  }
  current_.value += gain / 2;
  current_.log_scale += current_.log_scale_slope.dot(change);
  law_ = next;
}

void MixingFit::evaluate(const Gig& law, Evaluation& out) const {
  const GigCumulants prior = cumulants(law);
  const Index count = grid_.nodes().size();
  out.value = 0;
  out.log_scale = prior.mean[0];
  out.gradient.setZero();
  out.hessian.setZero();
  out.inverse.resize(count);
  out.mean.resize(count);
  out.slopes.resize(count, 6);
  out.log_scale_slope = prior.covariance.col(0);
  std::vector<GigCumulants> posteriors;
  posterior_cumulants({law.lambda - half_assets_, law.chi, law.psi + skew_}, grid_.nodes(),
                      posteriors);
  for (Index j = 0; j < count; ++j) {
    const GigCumulants& posterior = posteriors[j];
    const double weight = grid_.weights()[j];
    out.value += weight * (posterior.log_normaliser - prior.log_normaliser);
    out.gradient += weight * (posterior.mean - prior.mean);
    out.hessian += weight * (posterior.covariance - prior.covariance);
    out.inverse[j] = std::log(-2 * posterior.mean[1]);
    out.mean[j] = -2 * posterior.mean[2];
    for (Index k = 0; k < 3; ++k) {
      out.slopes(j, k) = posterior.covariance(1, k) / posterior.mean[1];
      out.slopes(j, 3 + k) = -2 * posterior.covariance(2, k);
    }
  }
  // On an edge the statistic of the absent parameter may have no mean.
  if (law.chi == 0) out.gradient[1] = 0;
  if (law.psi == 0) out.gradient[2] = 0;
}

void MixingFit::update(const Eigen::Ref<const Vector>& distances, double skew,
                       const Vector& probabilities) {
  rows_ = static_cast<double>(distances.size());
  skew_ = skew;
  movement_ = 0;
  for (int round = 0; round < 6; ++round) {
    grid_.assign(distances, law_.chi, probabilities);
    evaluate(law_, current_);
    Eigen::Vector3d step;
    const LawChart here = chart();
    const double gain = here.propose(current_.gradient, current_.hessian, step);
    const double noise = rows_ * here.noise();
    if (!(gain > 1e-24 * rows_ * square(1 + here.size()))) return;
    const double movement = gain > noise ? std::sqrt(gain / rows_) : 0;
    if (here.is_small(step)) {
      nudge(here.moved(step), gain);
      movement_ = std::max(movement_, movement);
      return;
    }
    bool accepted = false;
    for (int attempt = 0; attempt < 8 && !accepted; ++attempt) {
      if (attempt > 0) step /= 3;
      evaluate(here.moved(step), trial_);
      accepted = trial_.value >= current_.value - (gain < 1e3 * noise ? 1e3 * noise : 0);
    }
    if (!accepted) return;
    law_ = here.moved(step);
    std::swap(current_, trial_);
    movement_ = std::max(movement_, movement);
    if (gain <= noise || step.lpNorm<Eigen::Infinity>() < 0.3) return;
  }
}

void MixingFit::expected_inverse(Eigen::Ref<Vector> out) {
  log_expected_inverse(out);
  out = out.array().exp();
}

void MixingFit::expected_value(Eigen::Ref<Vector> out) {
  trial_.mean = current_.mean.array().log();
  grid_.interpolate(trial_.mean, out);
  out = out.array().exp();
}

double MixingFit::average_expected_value() const {
  return grid_.weights().dot(current_.mean) / rows_;
}

bool MixingFit::collapsed() const {
  return law_.lambda <= half_assets_ && grid_.mean_log_excess() > kCollapsedLogExcess;
}

double MixingFit::normalise() {
  const double scale = std::exp(current_.log_scale);
  law_ = law_.scaled(1 / scale);
  return scale;
}

}  // namespace tailfolio
