#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/error.hpp"
#include "models/model.hpp"
#include "rolling/selection.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// What became of one rebalance in a batch.
struct Outcome {
  Status status = Status::kIterationLimit;
  bool converged = true;  // the model's fit
  std::optional<Error> failure;
  std::vector<std::string> notes;
  Indices assets;  // those that the failure and the notes number, if there are any
  Absences absent;

  void record(const Selection& chosen, Fit& fit, const Solution& solution) {
    status = solution.status;
    converged = fit.converged;
    notes = std::move(fit.notes);
    notes.insert(notes.end(), solution.notes.begin(), solution.notes.end());
    if (!notes.empty()) assets = chosen.assets;
    absent = chosen.absent;
  }

  void record(const Selection& chosen, const Error& error) {
    failure = error;
    assets = chosen.assets;
    absent = chosen.absent;
  }
};

}  // namespace tailfolio
