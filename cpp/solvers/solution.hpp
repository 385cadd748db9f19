#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

enum class Status : std::uint8_t { kOptimal, kLocal, kIterationLimit, kStalled };

inline const char* status_name(Status status) {
  switch (status) {
    case Status::kOptimal:
      return "optimal";
    case Status::kLocal:
      return "local";
    case Status::kIterationLimit:
      return "iteration_limit";
    case Status::kStalled:
      break;
  }
  return "precision_limit";
}

// A relative residual or gap up to this proves an answer. Solvers aim well below it.
inline constexpr double kProof = 1e-8;

// Weights with their evidence. It starts as unsolved.
struct Solution {
  Vector weights;
  double objective = kInfinity;
  Status status = Status::kIterationLimit;
  Index iterations = 0;
  double residual = kInfinity;
  std::optional<double> lower_bound, gap;
  Vector gradient;  // at a kink, the subgradient that proves the answer
  Vector shares;    // of the risk, by asset, where the objective has them
  Vector targets;   // the shares that were asked for
  std::vector<std::string> notes;

  bool proven() const { return status == Status::kOptimal || status == Status::kLocal; }
};

}  // namespace tailfolio
