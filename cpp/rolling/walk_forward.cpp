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
      tail_edge_ = -kInfinity;
    }
    if (answer_stands()) {
      outcome.status = Status::kOptimal;
      outcome.absent = chosen_.absent;
    } else {
      solve(outcome);
    }
    first_ = chosen_.rows.front();
    rows_ = length(chosen_.rows);
    for (Index k = 0; k < length(assets_); ++k) target[assets_[k]] = warm_[k];
    if (chained) holdings_.order(target, end + walk_.lag);
  }

  const Selection& chosen() const { return chosen_; }

 private:
  void solve(Outcome& outcome) {
    tail_edge_ = -kInfinity;
    Fit fit = sampler_.fit(chosen_);
    Solution solution = walk_.strategy.solve(*fit.distribution, mandate_, warm_);
    outcome.record(chosen_, fit, solution);
    if (walk_.model.is_sample() && chosen_.is_contiguous() && outcome.notes.empty()) {
      tail_edge_ = walk_.strategy.tail_edge(*fit.distribution, mandate_, solution);
    }
    warm_ = std::move(solution.weights);
  }

  // Whether the window has only slid, and no row that left or entered it is in the tail.
  bool answer_stands() const {
    if (tail_edge_ == -kInfinity || !chosen_.is_contiguous() || length(chosen_.rows) != rows_) {
      return false;
    }
    const auto outside_tail = [&](Index row) {
      double loss = 0;
      for (Index k = 0; k < length(assets_); ++k) {
        loss -= warm_[k] * walk_.ledger.returns()(row, assets_[k]);
      }
      return loss < tail_edge_;
    };
    for (Index row = first_; row < chosen_.rows.front(); ++row) {
      if (!outside_tail(row) || !outside_tail(row + rows_)) return false;
    }
    return first_ <= chosen_.rows.front();
  }

  const WalkForward& walk_;
  Matrix& targets_;
  Sampler sampler_;
  Holdings holdings_;
  Indices candidates_, assets_;
  Selection chosen_;
  Mandate mandate_;
  Vector warm_;
  Index first_ = 0, rows_ = 0;  // of the last window
  double tail_edge_ = -kInfinity;
};

}  // namespace

std::vector<Outcome> WalkForward::run(Matrix& targets, std::atomic<Index>& done) const {
  const Index count = length(ends);
  const Index span = mandate.path_dependent() ? count : block;
  targets.setZero(ledger.returns().cols(), count);
  return run_in_blocks(count, span, stop_at_failure, done, [&] { return Chain(*this, targets); });
}

}  // namespace tailfolio
