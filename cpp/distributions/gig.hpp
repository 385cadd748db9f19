#pragma once

#include "common/types.hpp"

namespace tailfolio {

// The generalized inverse Gaussian law: density proportional to
//   g^(lambda - 1) exp(-(chi / g + psi g) / 2).
// chi = 0 is a gamma law and psi = 0 an inverse gamma law; both have closed forms. Otherwise the
// Bessel integrals are taken by the trapezoid rule in log g, which converges geometrically, never
// overflows at high order, and gives derivatives in the order too.
struct Gig {
  double lambda, chi, psi;

  bool proper() const { return (chi > 0 || lambda > 0) && (psi > 0 || lambda < 0); }
  // The law of c G.
  Gig scaled(double c) const { return {lambda, chi * c, psi / c}; }
  // The log of the density's integral, 2 (chi/psi)^(lambda/2) K_lambda(sqrt(chi psi)). Infinite
  // when the law is not proper.
  double log_normaliser() const;
  // E[G^power], which may be infinite.
  double moment(double power) const;
  // E[G], then the central moments of orders 2 to 4; infinite where they do not exist.
  Eigen::Vector4d central_moments() const;
};

// GIG is an exponential family in (lambda, chi, psi) with statistic (log G, -1/(2G), -G/2), so the
// statistic's mean and covariance are the gradient and Hessian of the log normaliser. On the edge
// chi = 0 or psi = 0, the covariances of that edge's statistic are left at zero, and its mean may
// be infinite.
struct GigCumulants {
  double log_normaliser;
  Eigen::Vector3d mean;
  Eigen::Matrix3d covariance;
};
GigCumulants cumulants(const Gig& law);

// Nodes g and probabilities p with sum p f(g) = E f(G) for smooth f, and with the same accuracy
// for g^power f(g). `sharpness` is the curvature in log g of the narrowest feature of f.
struct GigRule {
  Vector nodes, probabilities;
};
void quadrature_rule(const Gig& law, double power, double sharpness, GigRule& rule);

}  // namespace tailfolio
