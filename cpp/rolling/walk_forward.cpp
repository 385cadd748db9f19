#include "rolling/walk_forward.hpp"

#include <algorithm>
#include <utility>

#include "common/parallel.hpp"
#include "rolling/sampler.hpp"

namespace tailfolio {
namespace {

// Consecutive rebalances, each starting from the last.
class Chain {
 public:
  explicit Chain(const WalkForward& walk)
      : walk_(walk),
        sampler_(walk.ledger.returns(), walk.factors, walk.model, walk.universe.log_returns()),
        holdings_(walk.ledger),
        candidates_(all_indices(walk.ledger.returns().cols())) {}

  void rebalance(Index end, Eigen::Ref<Vector> target, Outcome& outcome) {
    walk_.universe.select(end, candidates_, chosen_);
    const bool chained = walk_.mandate.path_dependent();
    if (chosen_.assets != assets_) warm_.resize(0);
    if (chosen_.assets != assets_ || chained) {
      mandate_ = walk_.mandate.restricted(chosen_.assets, holdings_.at(end));
      assets_ = chosen_.assets;
    }
    Fit fit = sampler_.fit(chosen_);
    Solution solution = walk_.strategy.solve(*fit.distribution, mandate_, warm_);
    for (Index k = 0; k < length(assets_); ++k) target[assets_[k]] = solution.weights[k];
    warm_ = std::move(solution.weights);
    if (chained) holdings_.order(target, end + walk_.lag);
    outcome.record(chosen_, fit, solution);
  }

  const Selection& chosen() const { return chosen_; }

 private:
  const WalkForward& walk_;
  Sampler sampler_;
  Holdings holdings_;
  Indices candidates_, assets_;
  Selection chosen_;
  Mandate mandate_;
  Vector warm_;
};

}  // namespace

std::vector<Outcome> WalkForward::run(Matrix& targets, std::atomic<Index>& done) const {
  const Index count = length(ends);
  const Index span = mandate.path_dependent() ? count : block;
  targets.setZero(ledger.returns().cols(), count);
  std::vector<Outcome> outcomes(count);
  std::atomic<Index> stop{count};
  parallel_for((count + span - 1) / span, true, [&](Index part) {
    Chain chain(*this);
    for (Index k = part * span; k < std::min((part + 1) * span, stop.load()); ++k, ++done) {
      check_interrupt();
      try {
        chain.rebalance(ends[k], targets.col(k), outcomes[k]);
      } catch (const Error& error) {
        outcomes[k].record(chain.chosen(), error);
        // Any failure will do as the stop: the rebalances before it still run.
        if (stop_at_failure) stop = std::min(stop.load(), k);
      }
    }
  });
  return outcomes;
}

}  // namespace tailfolio
