#pragma once

#include <algorithm>
#include <atomic>
#include <vector>

#include "common/parallel.hpp"
#include "rolling/outcome.hpp"

namespace tailfolio {

// Runs `count` items in blocks of `span`, counting them off in `done`. Each block has a worker of
// its own from `make_worker`, with step(item, outcome) and the selection that it has chosen().
// Threads take whole blocks, so the bits are the same at any thread count.
template <class MakeWorker>
std::vector<Outcome> run_in_blocks(Index count, Index span, bool stop_at_failure,
                                   std::atomic<Index>& done, const MakeWorker& make_worker) {
  std::vector<Outcome> outcomes(count);
  std::atomic<Index> stop{count};
  parallel_for((count + span - 1) / span, true, [&](Index block) {
    auto worker = make_worker();
    for (Index k = block * span; k < std::min((block + 1) * span, stop.load()); ++k, ++done) {
      check_interrupt();
      try {
        worker.step(k, outcomes[k]);
      } catch (const Error& error) {
        outcomes[k].record(worker.chosen(), error);
        // Any failure will do as the stop: the items before it still run.
        if (stop_at_failure) stop = std::min(stop.load(), k);
      }
    }
  });
  return outcomes;
}

}  // namespace tailfolio
