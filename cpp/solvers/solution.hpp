#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

// The last three pass only between solvers: a strategy turns a verdict into an error.
enum class Status : std::uint8_t {
  kOptimal,
  kLocal,
  kIterationLimit,
  kStalled,
  kTimeLimit,
  kWorkLimit,
  kAbandoned,  // at its caller's wish, on seeing an early iterate
  kInfeasible,
  kUnbounded,
};

inline const char* status_name(Status status) {
  switch (status) {
    case Status::kOptimal:
      return "optimal";
    case Status::kLocal:
      return "local";
    case Status::kIterationLimit:
      return "iteration_limit";
    case Status::kTimeLimit:
      return "time_limit";
    case Status::kWorkLimit:
      return "work_limit";
    default:
      return "precision_limit";
  }
}

// A relative residual or gap up to this proves an answer. Solvers aim well below it.
inline constexpr double kProof = 1e-8;

// Shadow prices: the derivative of the objective in the end of each limit that binds.
struct ShadowPrices {
  double net = 0, turnover = 0, gross = 0;
  Vector rows, ceilings;  // empty where none binds
  // The gradient of the objective and the priced ceilings, without the charges, and the weight that
  // the charges have. The prices of the bounds follow from these.
  Vector gradient;
  double charges = 1;

  void scale(double factor) {
    for (double* price : {&net, &turnover, &gross, &charges}) *price *= factor;
    for (Vector* prices : {&rows, &ceilings, &gradient}) *prices *= factor;
  }
};

// Each limit's value, lower end, upper end and shadow price, one limit a column. The bounds of the
// assets come first; `names` are those of the other limits.
struct LimitReport {
  Matrix table;
  std::vector<std::string> names;
};

// Weights with their evidence. It starts as unsolved.
struct Solution {
  Vector weights;
  double objective = kInfinity;
  Status status = Status::kIterationLimit;
  Index iterations = 0;
  double residual = kInfinity;
  bool unique = false;  // known to be the only best weights
  std::optional<double> lower_bound, upper_bound, gap;
  Vector gradient;  // at a kink, the subgradient that proves the answer
  Vector shares;    // of the risk, by asset, where the objective has them
  Vector targets;   // the shares that were asked for
  ShadowPrices prices;
  LimitReport report;
  std::vector<std::string> notes;

  static Solution ended(Status status) {
    Solution solution;
    solution.status = status;
    return solution;
  }
  bool proven() const { return status == Status::kOptimal || status == Status::kLocal; }
  // Whether there are weights that meet the limits.
  bool found() const { return residual < kInfinity; }
};

}  // namespace tailfolio
