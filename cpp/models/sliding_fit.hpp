#pragma once

#include "common/anderson.hpp"
#include "models/em.hpp"
#include "models/symmetric_mixing.hpp"

namespace tailfolio {

// Follows a symmetric NIG or t fit from one window to the next. It seeks Em's fixed point in the
// rows' masses c = probability E[1/G | row], under which mu is the mean and Sigma is the sum of
// c (x - mu)(x - mu)'. It never evaluates the likelihood, and leaves any hard window to Em.
class SlidingFit {
 public:
  // Starts from the rows and the law of a converged Em.
  SlidingFit(const EmOptions& options, EmRows rows, const Gig& law);

  // Fits a window of the same assets. False if it could not, which spoils it.
  bool move_to(const Window& window);
  // Without a log-likelihood.
  Fit result() const;

 private:
  Index count() const { return rows_.panel().rows(); }
  const Vector& probabilities() const { return rows_.panel().probabilities(); }

  double entering_weight(double distance, double probability) const;
  // Takes a window that has too little in common with the last for a slide.
  bool jump_to(const Window& window);
  // Finds the rows' distances under mean_ and scatter_. False if that is singular.
  bool measure();
  void plan_steps(const Vector& distances);
  // Gives the rows their next masses, from the weights of the last E-step.
  void step();
  // Finds mean_ and scatter_ from the rows' sums, and returns the largest change of an entry in
  // units of the assets' scales.
  double maximise();
  bool collapsed() const;

  EmOptions options_;
  Index n_;
  EmRows rows_;
  SymmetricMixing mixing_;
  Anderson anderson_;
  Vector mean_;     // mu - origin
  Matrix scatter_;  // the lower triangle of Sigma
  Matrix work_, upper_;
  Vector shift_, inverse_scales_, changes_;
  Vector foretold_, stretches_, units_, target_, residual_, masses_;  // row vectors
  Index iterations_ = 0;
};

}  // namespace tailfolio
