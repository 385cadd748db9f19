#include "solvers/contribution_misfit.hpp"

#include <cmath>

#include "common/linalg.hpp"

namespace tailfolio {

ContributionMisfit::ContributionMisfit(Objective& function, Index assets, bool centred)
    : function_(function),
      assets_(all_indices(assets)),
      centring_(centred ? 1 / static_cast<double>(assets) : 0) {}

// With J = diag(g) + W H the Jacobian of c, the gradient is J'p + (w'c) c / N, for the multipliers
// p = c + (w'c) w / N.
double ContributionMisfit::evaluate(const Vector& w, Vector& gradient) {
  w_ = w;
  gradient.setZero(w.size());
  if (!std::isfinite(function_.evaluate(w, slope_))) return kInfinity;
  contributions_ = w.cwiseProduct(slope_);
  level_ = w.dot(contributions_);
  multipliers_ = contributions_ + centring_ * level_ * w;
  scratch_ = multipliers_.cwiseProduct(w);
  function_.curvature().multiply(scratch_, gradient);
  gradient += multipliers_.cwiseProduct(slope_) + centring_ * level_ * contributions_;
  return (contributions_.squaredNorm() + centring_ * square(level_)) / 2;
}

// J'J alone would converge slowly, since the misfit is far from zero wherever it matters.
Curvature& ContributionMisfit::curvature() {
  function_.curvature().block(assets_, hessian_);
  jacobian_ = w_.asDiagonal() * hessian_;
  jacobian_.diagonal() += slope_;
  multiply_transposed(jacobian_, jacobian_, total_);
  level_slope_ = contributions_;
  level_slope_.noalias() += jacobian_.transpose() * w_;
  for (const Index j : assets_) {
    total_.col(j) += centring_ * level_slope_[j] * level_slope_ +
                     centring_ * level_ * (jacobian_.col(j) + jacobian_.row(j).transpose());
    total_.col(j).array() += (multipliers_.array() + multipliers_[j]) * hessian_.col(j).array();
  }
  // The third derivative of f is a difference of Hessians. It sets only the rate of convergence.
  constexpr double kRelativeStep = 1e-7;
  if (const double largest = multipliers_.lpNorm<Eigen::Infinity>(); largest > 0) {
    const double step = kRelativeStep / largest;
    nudged_ = w_ + step * multipliers_.cwiseProduct(w_);
    function_.evaluate(nudged_, scratch_);
    function_.curvature().block(assets_, nudged_hessian_);
    total_ += (nudged_hessian_ - hessian_) / step;
    function_.evaluate(w_, scratch_);
  }
  mirror_lower(total_);
  curvature_.clear(w_.size());
  curvature_.add_dense(1, total_);
  return curvature_;
}

}  // namespace tailfolio
