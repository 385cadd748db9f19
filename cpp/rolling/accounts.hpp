#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <vector>

#include "distributions/mixture.hpp"
#include "models/model.hpp"
#include "rolling/outcome.hpp"
#include "rolling/universe.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {

// One strategy over many accounts, each with its own assets and mandate.
struct AccountBatch {
  const MatrixView& returns;
  const MatrixView& factors;
  const Universe& universe;
  const Model& model;
  // If given, each account takes its block of this Gaussian fit to all assets, and is not refitted.
  const MixtureDistribution* shared;
  const Strategy& strategy;
  const Mandate& house;  // for all the table's assets
  // By account, for its own assets; null if it adds nothing to the house's.
  std::vector<std::shared_ptr<Mandate>> mandates;
  Indices assets;  // of all the accounts, end to end
  Indices starts;  // where each account's assets begin, and then their total
  // Runs once on the calling thread, while any other threads are already solving.
  std::function<void()> meanwhile;

  // Fills `weights`, which is parallel to `assets`, counting the accounts off in `done`.
  std::vector<Outcome> run(Vector& weights, std::atomic<Index>& done) const;
};

}  // namespace tailfolio
