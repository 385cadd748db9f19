#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

// Final weights may miss a constraint by this much.
inline constexpr double kFeasibility = 1e-9;

struct LinearLimit {
  Vector coefficients;
  double lower, upper;
  std::string name;  // for messages
};

// What to do when no trade within the turnover limit meets the other limits.
enum class OnConflict : std::uint8_t { kRaise, kApproach, kExceed };

// sum |w - previous| <= limit, and a charge of rate_i for each unit traded of asset i.
struct Turnover {
  Vector previous;  // empty: neither applies
  double limit = kInfinity;
  Vector rates;  // may be empty
  OnConflict on_conflict = OnConflict::kRaise;

  bool asked() const { return limit < kInfinity || rates.size() > 0; }
  bool applies() const { return previous.size() > 0 && asked(); }
  bool limited() const { return previous.size() > 0 && limit < kInfinity; }
  bool charged() const { return previous.size() > 0 && rates.size() > 0; }
  double traded(const Vector& w) const { return (w - previous).lpNorm<1>(); }
  double charge(const Vector& w) const {
    return charged() ? rates.dot((w - previous).cwiseAbs()) : 0;
  }
};

// sum |w| <= limit, and a charge of `rate` for each unit of that sum.
struct Gross {
  double limit = kInfinity;
  double rate = 0;

  bool applies() const { return limit < kInfinity || rate > 0; }
};

// The constraints and charges on a portfolio that are linear, or piecewise linear.
struct Limits {
  Vector lower, upper;
  std::vector<LinearLimit> rows{};
  Turnover turnover{};
  Gross gross{};
  double net_lower = 1, net_upper = 1;  // on the sum of the weights
  std::vector<std::string> notes{};     // where these differ from what was asked for
  std::string upper_origin{};           // for messages: what else has lowered the upper bounds

  static Limits long_only(Index assets) {
    return {Vector::Zero(assets), Vector::Constant(assets, kInfinity)};
  }
  Index assets() const { return lower.size(); }
  bool fully_invested() const { return net_lower == 1 && net_upper == 1; }
  bool limits_net() const { return net_lower > -kInfinity || net_upper < kInfinity; }
  void free_net() {
    net_lower = -kInfinity;
    net_upper = kInfinity;
  }
  // The allowed sum of weights that is closest to one.
  double usual_net() const;
  std::string net_name() const;

  bool charged() const { return turnover.charged() || gross.rate > 0; }
  double charge(const Vector& w) const { return turnover.charge(w) + gross.rate * w.lpNorm<1>(); }
  // The name of a constraint that w breaks by more than `tolerance`, or nothing.
  std::string violation(const Vector& w, double tolerance) const;
};

}  // namespace tailfolio
