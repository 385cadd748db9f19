#include "rolling/walk_forward.hpp"

#include <utility>

#include "rolling/blocks.hpp"
#include "rolling/sampler.hpp"

namespace tailfolio {
namespace {

// Consecutive rebalances, each starting from the last.
class Chain {
 public:
  Chain(const WalkForward& walk, Matrix& targets)
      : walk_(walk),
        targets_(targets),
        sampler_(walk.ledger.returns(), walk.factors, walk.model, walk.universe.log_returns()),
        holdings_(walk.ledger),
        candidates_(all_indices(walk.ledger.returns().cols())) {}

  void step(Index rebalance, Outcome& outcome) {
    const Index end = walk_.ends[rebalance];
    auto target = targets_.col(rebalance);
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
  Matrix& targets_;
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
  return run_in_blocks(count, span, stop_at_failure, done, [&] { return Chain(*this, targets); });
}

}  // namespace tailfolio
