#include "models/law_chart.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "common/linalg.hpp"

namespace tailfolio {
namespace {

constexpr double kGaussianLimit = 1e6;  // a tail parameter this large is Gaussian for any sample
constexpr double kLeastFreedom = 2.01;  // the t keeps a variance, so that E[G] = 1 is possible
constexpr double kLeastParameter = 1e-8;
constexpr double kAtLimit = 1e-2;

}  // namespace

LawChart::LawChart(Family family, const Gig& law) : family_(family), law_(law) {
  const auto limit = [&](Index k, double value, double least) {
    below_[k] = std::log(value / least);
    above_[k] = std::log(kGaussianLimit / value);
  };
  // Close to the Gaussian, ghyp's lambda has no effect, and only spoils the conditioning.
  const double concentration = std::sqrt(law_.chi * law_.psi);
  const bool like_nig = concentration > 1e3 + std::abs(law_.lambda);
  switch (like_nig ? Family::kNig : family_) {
    case Family::kNig:
      directions_.leftCols<2>() << 0, 0, 1, 1, 1, -1;
      limit(0, concentration, kLeastParameter);
      break;
    case Family::kT:
      directions_.leftCols<2>() << 1, 0, 1, 1, 0, 0;
      limit(0, -law_.lambda, kLeastFreedom / 2);
      break;
    case Family::kLaplace:
      directions_(2, 1) = -1;
      break;
    case Family::kVg:
      directions_.leftCols<2>() << 1, 0, 0, 0, 1, -1;
      limit(0, law_.lambda, 0.05);
      break;
    case Family::kGhyp:
      directions_.setIdentity();
      linear_ = true;
      below_[0] = kGaussianLimit / 2 + law_.lambda;
      above_[0] = kGaussianLimit / 2 - law_.lambda;
      limit(1, law_.chi, kLeastParameter);
      limit(2, law_.psi, kLeastParameter);
      break;
  }
}

Gig LawChart::moved(const Eigen::Vector3d& step) const {
  const Eigen::Vector3d change = directions_ * step;
  return {linear_ ? law_.lambda + change[0] : law_.lambda * std::exp(change[0]),
          law_.chi * std::exp(change[1]), law_.psi * std::exp(change[2])};
}

double LawChart::propose(const Eigen::Vector3d& slope, const Eigen::Matrix3d& hessian,
                         Eigen::Vector3d& step) const {
  const Eigen::Vector3d rates(linear_ ? 1 : law_.lambda, law_.chi, law_.psi);
  const Eigen::Matrix3d jacobian = rates.asDiagonal() * directions_;
  Eigen::Vector3d bends = rates.cwiseProduct(slope);
  if (linear_) bends[0] = 0;
  Eigen::Vector3d gradient = jacobian.transpose() * slope;
  Eigen::Matrix3d information = -jacobian.transpose() * hessian * jacobian -
                                directions_.transpose() * bends.asDiagonal() * directions_;
  for (Index k = 0; k < 3; ++k) {
    if (information(k, k) != 0 && (gradient[k] < 0 ? below_ : above_)[k] > kAtLimit) continue;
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
  const Eigen::Vector3d reach(linear_ ? 1 + std::abs(law_.lambda) / 2 : 1, 1, 1);
  step /= std::max(1.0, step.cwiseQuotient(reach).lpNorm<Eigen::Infinity>() / 1.2);
  step = step.cwiseMax(-below_.cwiseMax(0)).cwiseMin(above_.cwiseMax(0));
  return gradient.dot(step);
}

double LawChart::size() const { return std::abs(law_.lambda) + std::sqrt(law_.chi * law_.psi); }

double LawChart::noise() const { return 1e-14 * (1 + size()) * (2 + std::log(1 + size())); }

bool LawChart::is_small(const Eigen::Vector3d& step) const {
  return step.lpNorm<Eigen::Infinity>() < 3e-3 / std::sqrt(1 + size() / 100);
}

Gig LawChart::final_law() const {
  const bool at_t = family_ == Family::kGhyp && law_.psi < 10 * kLeastParameter &&
                    law_.lambda < -kLeastFreedom / 2;
  return {law_.lambda, law_.chi, at_t ? 0 : law_.psi};
}

std::string LawChart::caveat() const {
  if (family_ != Family::kT || below_[0] > kAtLimit) return {};
  return join("the tails are too heavy for a t law with a variance, so nu rests on its limit of ",
              kLeastFreedom, "; check the data for bad ticks, or use the \"nig\" family");
}

}  // namespace tailfolio
