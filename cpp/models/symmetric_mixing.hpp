#pragma once

#include "models/bessel_ratio.hpp"
#include "models/law_chart.hpp"

namespace tailfolio {

// What MixingFit does, for a symmetric NIG or t law that is already near its best. There each row's
// weight and the likelihood's derivatives have closed forms, and Newton's method needs no search.
class SymmetricMixing {
 public:
  // The weights may have a relative error of `accuracy`.
  SymmetricMixing(Family family, Index assets, const Gig& law, double accuracy);

  // To be called when the rows or their probabilities change.
  void restart() { drift_ = kInfinity; }
  // Fits the law, with its scale, to the rows' squared distances Q. False if it could not.
  bool update(const Eigen::Ref<const Vector>& distances, const Vector& probabilities);
  // E[1/G | row] after that.
  const Vector& weights() const { return weights_; }
  // How far the law had to move, on the scale of a relative parameter change.
  double movement() const { return movement_; }

  // E[1/G | Q] to a few digits, for a first guess.
  double rough_weight(double distance) const;

  const Gig& law() const { return law_; }
  void scale_law(double factor) { law_ = law_.scaled(factor); }
  LawChart chart() const { return {family_, law_}; }

 private:
  // Finds the weights and their slopes, and the derivatives of the mean log-likelihood.
  bool evaluate(const Eigen::Ref<const Vector>& distances, const Vector& probabilities);
  bool evaluate_nig(const Eigen::Ref<const Vector>& distances, const Vector& probabilities);
  void evaluate_t(const Eigen::Ref<const Vector>& distances, const Vector& probabilities);
  // Brings them up to date to first order, or returns false if that is too rough.
  bool follow(const Eigen::Ref<const Vector>& distances, const Vector& probabilities);

  Family family_;
  double half_assets_, accuracy_;
  Gig law_;
  BesselRatio ratio_;
  // The slopes are in chi, and in the family's other parameter: psi or lambda.
  Vector weights_, chi_slopes_, other_slopes_;
  Vector distances_;  // at which they hold
  // In (lambda, chi, psi).
  Eigen::Vector3d gradient_ = Eigen::Vector3d::Zero();
  Eigen::Matrix3d hessian_ = Eigen::Matrix3d::Zero();
  double movement_ = 0;
  double drift_ = kInfinity;  // the relative changes that were taken to first order, summed
};

}  // namespace tailfolio
