#pragma once

#include <cstdint>
#include <string>

#include "distributions/gig.hpp"

namespace tailfolio {

enum class Family : std::uint8_t { kNig, kT, kLaplace, kVg, kGhyp };

// The coordinates in which a family's law of G moves from a given one, and their limits. Outside
// ghyp, coordinate 0 is the log of the tail's shape, and coordinate 1 that of the scale.
class LawChart {
 public:
  LawChart(Family family, const Gig& law);

  // Newton's step for a likelihood with these derivatives in (lambda, chi, psi). Returns the gain
  // that it promises to first order.
  double propose(const Eigen::Vector3d& slope, const Eigen::Matrix3d& hessian,
                 Eigen::Vector3d& step) const;
  Gig moved(const Eigen::Vector3d& step) const;
  // Whether the step's effects may be taken to first order.
  bool is_small(const Eigen::Vector3d& step) const;
  // The law with the lightest tail that is allowed, which is Gaussian for any sample.
  Gig lightest() const { return moved({above_[0], 0, 0}); }

  // About 1 / Var[log G], which grows without bound towards the Gaussian.
  double size() const;
  // The rounding in one row's log-likelihood.
  double noise() const;

  // The law to report: a ghyp fit that has run to the t is put exactly there.
  Gig final_law() const;
  // A caveat if the tail parameter rests on its heavy limit, or nothing.
  std::string caveat() const;

 private:
  Family family_;
  Gig law_;
  // Column k moves (lambda or log |lambda|, log chi, log psi) along coordinate k.
  Eigen::Matrix3d directions_ = Eigen::Matrix3d::Zero();
  bool linear_ = false;  // lambda itself
  // The room to each coordinate's limits.
  Eigen::Vector3d below_ = Eigen::Vector3d::Constant(kInfinity), above_ = below_;
};

}  // namespace tailfolio
