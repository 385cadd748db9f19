#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/objective.hpp"
#include "distributions/distribution.hpp"

namespace tailfolio {

// What a solver may assume of a measure on a given distribution.
enum class Geometry : std::uint8_t {
  kConvex,        // smooth and convex
  kPseudoconvex,  // stationary points are global minima, unless another term is added
  kNonConvex,     // smooth, perhaps with a few kinks
  kScenarios,     // the mean of a sample's worst rows: convex and piecewise linear
  kRagged,        // one row of a sample: nothing to optimise over
};

// The tail mean that a kScenarios measure takes: of centred' w, less mean' w.
struct ScenarioTail {
  const Panel& centred;
  Vector mean;
  double alpha;
};

// Turns a distribution into a function of the weights. Objectives borrow the distribution.
class Measure {
 public:
  virtual ~Measure() = default;

  virtual std::unique_ptr<Objective> bind(const Distribution& distribution) const = 0;
  virtual Geometry geometry(const Distribution& distribution) const = 0;

  // An increasing function of the measure that Newton's method minimises more easily.
  virtual std::unique_ptr<Objective> bind_for_minimum(const Distribution& distribution) const {
    return bind(distribution);
  }
  // The risk of each asset held alone.
  virtual Vector standalone(const Distribution& distribution) const;
  // Whether doubling the weights doubles the risk, so that contributions add up to it.
  virtual bool degree_one() const { return true; }
  virtual std::optional<ScenarioTail> scenarios(const Distribution& /*distribution*/) const {
    return std::nullopt;
  }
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
// Minus the utility c0 mean - c1 m2 + c2 m3 - c3 m4.
MeasurePtr disutility(const Eigen::Vector4d& coefficients);
// Minus the diversification ratio, sum w_i sigma_i / sigma(w).
MeasurePtr concentration();

}  // namespace tailfolio
