#pragma once

#include <atomic>
#include <vector>

#include "models/model.hpp"
#include "rolling/ledger.hpp"
#include "rolling/outcome.hpp"
#include "rolling/universe.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {

struct WalkForward {
  const Ledger& ledger;
  const MatrixView& factors;
  const Universe& universe;
  const Model& model;
  const Strategy& strategy;
  const Mandate& mandate;
  Indices ends;  // rebalance k is decided on rows before ends[k]
  Index lag;
  // Warm starts run within blocks of this many rebalances, and threads take whole blocks. The
  // blocks are the same at any thread count, and so are the bits. A turnover constraint ties each
  // rebalance to the last, and makes the whole run one block.
  Index block;
  bool stop_at_failure;

  // Fills one column of `targets` a rebalance, counting them off in `done`.
  std::vector<Outcome> run(Matrix& targets, std::atomic<Index>& done) const;
};

}  // namespace tailfolio
