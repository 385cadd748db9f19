#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/error.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// What became of one rebalance in a batch. Messages number the assets within that rebalance.
struct Outcome {
  Status status = Status::kIterationLimit;
  std::optional<Error> failure;
  std::vector<std::string> notes;

  void record(std::vector<std::string> model_notes, const Solution& solution) {
    status = solution.status;
    notes = std::move(model_notes);
    notes.insert(notes.end(), solution.notes.begin(), solution.notes.end());
  }
};

}  // namespace tailfolio
