#pragma once

#include <memory>
#include <utility>

#include "moments/evaluator.hpp"

namespace tailfolio {

// Returns computed from prices that grow at a fixed rate differ by rounding alone. So a variance of
// up to this share of the assets' largest counts as none.
inline constexpr double kRoundingVariance = 1e-24;

// An immutable description of next period's returns. Threads may share one.
class Distribution {
 public:
  virtual ~Distribution() = default;

  virtual Index assets() const = 0;
  // These three throw, with the reason, where the moment does not exist.
  virtual Vector mean() const = 0;
  virtual Vector variances() const = 0;
  // The evaluator borrows this distribution.
  virtual std::unique_ptr<MomentEvaluator> moments(Orders orders) const = 0;
  // Whether the moments are known to behave as those of a real law, so that the fourth moment and
  // CRRA disutility are convex. False for moments that are impossible, or too many to check.
  virtual bool has_law() const = 0;
  // Whether the fourth root of a portfolio's fourth moment is known to be convex.
  virtual bool has_fourth_norm() const { return has_law(); }

  // On the scale of the variances, and defined even where they are not.
  virtual Vector dispersions() const { return variances(); }
  // The covariance, or where there is none, the matrix that plays its part.
  virtual Matrix dispersion_matrix() const;
  // The law of some of the assets, or null where that would cost as much as using the whole.
  virtual std::shared_ptr<Distribution> marginal(const Indices& /*assets*/) const {
    return nullptr;
  }
  // The same law moved to have this mean. Throws where it has no mean.
  virtual std::shared_ptr<Distribution> with_mean(const Vector& mean) const;
  // The first asset whose return is certain, or -1. Assets with `ignored` set are passed over.
  Index riskless_asset(const std::vector<bool>& ignored = {}) const;

  // The central moment of each portfolio, one a column.
  virtual Vector moment_batch(const MatrixView& portfolios, int order) const;
  virtual void fill_comoments(int order, double* packed) const;
  Matrix moment_hessian(const Vector& w, int order) const;
};

using DistributionPtr = std::shared_ptr<Distribution>;

}  // namespace tailfolio
