#include "models/mixing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "distributions/gig_posteriors.hpp"

namespace tailfolio {
namespace {

constexpr double kGaussianLimit = 1e6;  // a tail parameter this large is Gaussian for any sample
constexpr double kLeastFreedom = 2.01;  // the t keeps a variance, so that E[G] = 1 is possible
constexpr double kLeastParameter = 1e-8;
constexpr double kAtLimit = 1e-2;

Gig starting_law(Family family) {
  if (family == Family::kT) return {-3, 4, 0};
  if (family == Family::kLaplace) return {1, 0, 2};
  return family == Family::kVg ? Gig{3, 0, 6} : Gig{-0.5, 2, 2};
}

}  // namespace

MixingFit::MixingFit(Family family, Index assets)
    : family_(family), half_assets_(static_cast<double>(assets) / 2), law_(starting_law(family)) {}

MixingFit::Chart MixingFit::chart() const {
  const Eigen::Vector3d open = Eigen::Vector3d::Constant(kInfinity);
  Chart chart{Eigen::Matrix3d::Zero(), false, open, open};
  // Outside ghyp, coordinate 0 is the tail's shape and coordinate 1 the scale.
  const auto limit = [&](Index k, double value, double least) {
    chart.below[k] = std::log(value / least);
    chart.above[k] = std::log(kGaussianLimit / value);
  };
  // Close to the Gaussian, ghyp's lambda has no effect, and only spoils the conditioning.
  const double concentration = std::sqrt(law_.chi * law_.psi);
  const bool like_nig = concentration > 1e3 + std::abs(law_.lambda);
  switch (like_nig ? Family::kNig : family_) {
    case Family::kNig:
      chart.directions.leftCols<2>() << 0, 0, 1, 1, 1, -1;
      limit(0, concentration, kLeastParameter);
      break;
    case Family::kT:
      chart.directions.leftCols<2>() << 1, 0, 1, 1, 0, 0;
      limit(0, -law_.lambda, kLeastFreedom / 2);
      break;
    case Family::kLaplace:
      chart.directions(2, 1) = -1;
      break;
    case Family::kVg:
      chart.directions.leftCols<2>() << 1, 0, 0, 0, 1, -1;
      limit(0, law_.lambda, 0.05);
      break;
    case Family::kGhyp:
      chart.directions.setIdentity();
      chart.linear = true;
      chart.below[0] = kGaussianLimit / 2 + law_.lambda;
      chart.above[0] = kGaussianLimit / 2 - law_.lambda;
      limit(1, law_.chi, kLeastParameter);
      limit(2, law_.psi, kLeastParameter);
      break;
  }
  return chart;
}

Gig MixingFit::moved(const Chart& chart, const Eigen::Vector3d& step) const {
  const Eigen::Vector3d change = chart.directions * step;
  return {chart.linear ? law_.lambda + change[0] : law_.lambda * std::exp(change[0]),
          law_.chi * std::exp(change[1]), law_.psi * std::exp(change[2])};
}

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

double MixingFit::propose(const Chart& chart, Eigen::Vector3d& step) const {
  const auto& [directions, linear, below, above] = chart;
  const Eigen::Vector3d rates(linear ? 1 : law_.lambda, law_.chi, law_.psi);
  const Eigen::Matrix3d jacobian = rates.asDiagonal() * directions;
  Eigen::Vector3d bends = rates.cwiseProduct(current_.gradient);
  if (linear) bends[0] = 0;
  Eigen::Vector3d gradient = jacobian.transpose() * current_.gradient;
  Eigen::Matrix3d information = -jacobian.transpose() * current_.hessian * jacobian -
                                directions.transpose() * bends.asDiagonal() * directions;
  for (Index k = 0; k < 3; ++k) {
    if (information(k, k) != 0 && (gradient[k] < 0 ? below : above)[k] > kAtLimit) continue;
    information.row(k).setZero();
    information.col(k).setZero();
    information(k, k) = 1;
    gradient[k] = 0;
  }
  step.setZero();
  for (const double damping : {0.0, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 0.5, 2.0, 10.0, 1e3}) {
    Eigen::Matrix3d factor = information;
    factor.diagonal() += damping * information.diagonal().cwiseAbs();
    if (!cholesky(factor)) continue;
    step = gradient;
    cholesky_solve(factor, step);
    break;
  }
  const Eigen::Vector3d reach(linear ? 1 + std::abs(law_.lambda) / 2 : 1, 1, 1);
  step /= std::max(1.0, step.cwiseQuotient(reach).lpNorm<Eigen::Infinity>() / 1.2);
  step = step.cwiseMax(-below.cwiseMax(0)).cwiseMin(above.cwiseMax(0));
  return gradient.dot(step);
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
    const Chart here = chart();
    const double gain = propose(here, step);
    const double size = std::abs(law_.lambda) + std::sqrt(law_.chi * law_.psi);
    const double noise = 1e-14 * rows_ * (1 + size) * (2 + std::log(1 + size));
    if (!(gain > 1e-24 * rows_ * square(1 + size))) return;
    const double movement = gain > noise ? std::sqrt(gain / rows_) : 0;
    if (step.lpNorm<Eigen::Infinity>() < 3e-3 / std::sqrt(1 + size / 100)) {
      nudge(moved(here, step), gain);
      movement_ = std::max(movement_, movement);
      return;
    }
    bool accepted = false;
    for (int attempt = 0; attempt < 8 && !accepted; ++attempt) {
      if (attempt > 0) step /= 3;
      evaluate(moved(here, step), trial_);
      accepted = trial_.value >= current_.value - (gain < 1e3 * noise ? 1e3 * noise : 0);
    }
    if (!accepted) return;
    law_ = moved(here, step);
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
  // A typical row is then e^15 times as far from the location as the nearest.
  return law_.lambda <= half_assets_ && grid_.mean_log_excess() > 15;
}

std::string MixingFit::caveat() const {
  if (family_ != Family::kT || chart().below[0] > kAtLimit) return {};
  return join("the tails are too heavy for a t law with a variance, so nu rests on its limit of ",
              kLeastFreedom, "; check the data for bad ticks, or use the \"nig\" family");
}

double MixingFit::normalise() {
  const double scale = std::exp(current_.log_scale);
  law_ = law_.scaled(1 / scale);
  return scale;
}

Gig MixingFit::final_law() const {
  const bool at_t = family_ == Family::kGhyp && law_.psi < 10 * kLeastParameter &&
                    law_.lambda < -kLeastFreedom / 2;
  return {law_.lambda, law_.chi, at_t ? 0 : law_.psi};
}

}  // namespace tailfolio
