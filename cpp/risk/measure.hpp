#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/term.hpp"
#include "distributions/distribution.hpp"

namespace tailfolio {

// Turns a distribution into a function of the weights. Objectives borrow the distribution.
class Measure {
 public:
  virtual ~Measure() = default;

  virtual std::unique_ptr<Objective> bind(const Distribution& distribution) const = 0;
  virtual Geometry geometry(const Distribution& distribution) const = 0;

  // An increasing function of the measure that Newton's method minimises more easily, or null.
  virtual std::unique_ptr<Objective> bind_for_minimum(const Distribution& /*distribution*/) const {
    return nullptr;
  }
  // The risk of each asset held alone.
  virtual Vector standalone(const Distribution& distribution) const;
  // Whether doubling the weights doubles the risk, so that contributions add up to it.
  virtual bool degree_one() const { return true; }
  // Whether it has any positive degree, so that contributions are shares of it.
  virtual bool has_shares() const { return degree_one(); }
  // Whether it ignores the size of the positions, and so cannot tell how much cash to hold.
  virtual bool scale_free() const { return false; }
  // Whether it depends on the covariance alone.
  virtual bool needs_only_covariance() const { return false; }
  // Whether it never falls when one loss grows.
  virtual bool monotone() const { return false; }
  // The forms that the interior-point method can use, where they exist.
  virtual std::optional<Scenarios> scenarios(const Distribution& /*distribution*/) const {
    return std::nullopt;
  }
  virtual std::optional<Gauge> gauge(const Distribution& /*distribution*/) const {
    return std::nullopt;
  }
  // The form that a kPseudoconvex measure must have. It borrows as `term` does.
  virtual Quotient quotient(const Distribution& /*distribution*/) const { return {}; }
  // Why a kRagged measure cannot be optimised, and what can.
  virtual std::string obstacle() const { return {}; }
  // Why the value at w should be doubted, or nothing.
  virtual std::string caveat(const Distribution& /*distribution*/, const Vector& /*w*/) const {
    return {};
  }
  // Smooth functions of order one, all at most zero exactly where the measure can be trusted, and
  // what to call that region. A minimiser is kept inside it.
  virtual std::vector<std::unique_ptr<Objective>> validity(
      const Distribution& /*distribution*/) const {
    return {};
  }
  virtual std::string validity_name() const { return {}; }

  // The geometry, or an error for a measure that cannot be optimised on this distribution.
  Geometry usable_geometry(const Distribution& distribution) const;
  // The measure at w - benchmark, for a solver. It borrows this measure and the distribution.
  Term term(const Distribution& distribution, const Vector& benchmark = {}) const;
};

using MeasurePtr = std::shared_ptr<Measure>;

MeasurePtr volatility();
MeasurePtr variance();
MeasurePtr fourth_moment();
MeasurePtr kurtosis();
MeasurePtr squared_skewness();
MeasurePtr expected_shortfall(double alpha, bool use_mean);
MeasurePtr value_at_risk(double alpha, bool use_mean);
MeasurePtr modified_es(double alpha, bool use_mean, bool operational);
MeasurePtr modified_var(double alpha, bool use_mean);
// Without a threshold, shortfalls are measured from the mean.
MeasurePtr lower_moment(int order, std::optional<double> threshold);
MeasurePtr entropic_var(double alpha);
MeasurePtr worst_loss();
MeasurePtr drawdown(MeasurePtr measure);
// Minus the utility c0 mean - c1 m2 + c2 m3 - c3 m4.
MeasurePtr disutility(const Eigen::Vector4d& coefficients);
// Minus the diversification ratio, sum w_i sigma_i / sigma(w).
MeasurePtr concentration();

}  // namespace tailfolio
