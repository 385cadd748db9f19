#include "rolling/walk_forward.hpp"

#include <algorithm>
#include <utility>

#include "common/parallel.hpp"

namespace tailfolio {
namespace {

// Consecutive rebalances, each starting from the last.
class Chain {
 public:
  explicit Chain(const WalkForward& walk)
      : walk_(walk),
        model_(walk.model.fresh()),
        window_{walk.ledger.returns, walk.factors, {}, {}} {}

  void rebalance(Index end, Eigen::Ref<Vector> target, Outcome& outcome) {
    walk_.universe.select(end, window_.assets, window_.rows);
    const bool chained = walk_.mandate.path_dependent();
    if (chained && holdings_.size() > 0 && held_from_ < end) {
      walk_.ledger.hold(holdings_, held_from_, end);
      held_from_ = end;
    }
    if (window_.assets != assets_) warm_.resize(0);
    if (window_.assets != assets_ || chained) {
      assets_ = window_.assets;
      mandate_ = walk_.mandate.restricted(assets_, holdings_);
    }
    Fit fit = model_->fit(window_);
    Solution solution = walk_.strategy.solve(*fit.distribution, mandate_, warm_);
    for (Index k = 0; k < length(assets_); ++k) target[assets_[k]] = solution.weights[k];
    warm_ = std::move(solution.weights);
    if (chained) {
      holdings_ = target;
      held_from_ = end + walk_.lag;
    }
    outcome.record(std::move(fit.notes), solution);
  }

 private:
  const WalkForward& walk_;
  std::unique_ptr<Model> model_;
  Window window_;
  Indices assets_;
  Mandate mandate_;
  Vector warm_, holdings_;
  Index held_from_ = 0;
};

}  // namespace

std::vector<Outcome> WalkForward::run(Matrix& targets, std::atomic<Index>& done) const {
  const Index count = length(ends);
  const Index span = mandate.path_dependent() ? count : block;
  targets.setZero(ledger.returns.cols(), count);
  std::vector<Outcome> outcomes(count);
  std::atomic<Index> stop{count};
  parallel_for((count + span - 1) / span, true, [&](Index part) {
    Chain chain(*this);
    for (Index k = part * span; k < std::min((part + 1) * span, stop.load()); ++k, ++done) {
      check_interrupt();
      try {
        chain.rebalance(ends[k], targets.col(k), outcomes[k]);
      } catch (const Error& error) {
        outcomes[k].failure = error;
        // Any failure will do as the stop: the rebalances before it still run.
        if (stop_at_failure) stop = std::min(stop.load(), k);
      }
    }
  });
  return outcomes;
}

}  // namespace tailfolio
