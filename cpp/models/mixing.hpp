#pragma once

#include "models/distance_grid.hpp"
#include "models/law_chart.hpp"

namespace tailfolio {

// The location has fallen onto a row once chi + Q is e to this power times as large for a typical
// row as for that one.
inline constexpr double kCollapsedLogExcess = 15;

// The mixing variable's part of an ECME iteration: Newton steps on the observed likelihood in the
// GIG parameters, then the E-step. The scale of G is left free, which is the parameter expansion
// that makes EM fast; the caller moves that scale into its dispersion with normalise().
class MixingFit {
 public:
  MixingFit(Family family, Index assets);

  // `distances` are the rows' squared Mahalanobis distances Q, and `skew` is gamma' Sigma^-1 gamma.
  // `probabilities` are as in DistanceGrid::assign.
  void update(const Eigen::Ref<const Vector>& distances, double skew,
              const Vector& probabilities = {});

  // These describe the last update. The likelihood is the sum over the rows of
  // log Z(lambda - N/2, chi + Q, psi + skew) - log Z(lambda, chi, psi), with Z the GIG normaliser.
  double log_likelihood() const { return current_.value; }
  // How far the law still had to move, on the scale of a relative parameter change.
  double movement() const { return movement_; }
  void log_expected_inverse(const Eigen::Ref<Vector>& out) {
    grid_.interpolate(current_.inverse, out);
  }
  void expected_inverse(Eigen::Ref<Vector> out);  // E[1/G | row]
  void expected_value(Eigen::Ref<Vector> out);    // E[G | row]
  double average_expected_value() const;
  // Whether the location has fallen onto a row, where the likelihood is unbounded.
  bool collapsed() const;
  // Var[log G] gamma' Sigma^-1 gamma: in the most skewed portfolio, about the ratio of the variance
  // that comes from gamma G to that which comes from Sigma.
  double skew_dominance() const { return skew_ * current_.log_scale_slope[0]; }
  std::string caveat() const { return chart().caveat(); }

  // Divides G by its geometric mean, and returns that divisor.
  double normalise();

  const Gig& law() const { return law_; }
  void set_law(const Gig& law) { law_ = law; }
  Gig final_law() const { return chart().final_law(); }

 private:
  struct Evaluation {
    double value = 0, log_scale = 0;
    Eigen::Vector3d gradient;
    Eigen::Matrix3d hessian;
    Eigen::Vector3d log_scale_slope;
    Vector inverse, mean;  // at the nodes: log E[1/G | Q], and E[G | Q]
    Matrix slopes;         // of those two in (lambda, chi, psi), one node a row
  };

  LawChart chart() const { return {family_, law_}; }
  void evaluate(const Gig& law, Evaluation& out) const;
  // Takes a small step to first order, which saves evaluating the law again.
  void nudge(const Gig& next, double gain);

  Family family_;
  double half_assets_;
  Gig law_;
  DistanceGrid grid_;
  Evaluation current_, trial_;
  double rows_ = 0, skew_ = 0, movement_ = 0;
};

}  // namespace tailfolio
