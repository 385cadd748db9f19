#include "solvers/holdings.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <queue>
#include <utility>

#include "common/parallel.hpp"
#include "solvers/selection.hpp"

namespace tailfolio {
namespace {

constexpr Index kSmallTree = 24;      // with so few assets, the first dive of the tree is as good
constexpr double kLeastScale = 1e-6;  // of the unit: a minimum of zero is measured against this
constexpr double kLocalPatience = 10;

struct Node {
  double bound;
  Index order;  // among equal bounds the latest comes first, which dives
  Choices choices;
  std::shared_ptr<const Vector> guess;

  bool operator<(const Node& other) const {
    return bound != other.bound ? bound > other.bound : order < other.order;
  }
};

class Tree {
 public:
  Tree(const Problem& problem, const SumSolver& custom)
      : problem_(problem),
        holdings_(problem.holdings),
        selection_(problem, custom),
        least_scale_(kLeastScale *
                     (problem.form == Problem::Form::kSum ? problem.objective_unit() : 1)) {}

  Solution run(const Vector& guess) {
    Solution root = selection_.solve(selection_.root(), guess);
    if (!root.found()) return root;
    proves_ = root.status != Status::kLocal && root.proven();
    if (problem_.assets() > kSmallTree || !proves_) offer(round_holdings(selection_, root));
    explore({-kInfinity, 0, selection_.root(), {}}, std::move(root));
    // A short allowance of work is stretched while there is nothing to return.
    const double patience = proves_ || holdings_.seconds < kInfinity ? 1 : kLocalPatience;
    while (!open_.empty() && !prunes(open_.top().bound) &&
           !selection_.spent(best_.found() ? 1 : patience)) {
      check_interrupt();
      Node node = open_.top();
      open_.pop();
      Solution solution = selection_.solve(node.choices, *node.guess);
      explore(std::move(node), std::move(solution));
    }
    return conclude();
  }

 private:
  double gap(double bound) const {
    return (best_.objective - bound) / std::max(std::abs(best_.objective), least_scale_);
  }
  bool prunes(double bound) const { return best_.found() && gap(bound) <= holdings_.gap; }

  void offer(Solution solution) {
    if (solution.found() && solution.objective < best_.objective &&
        holdings_.violation(solution.weights).empty()) {
      best_ = std::move(solution);
    }
  }

  // With too many names, the largest open position: leaving it out raises the bound most. With
  // positions that are too small, the one furthest from being settled.
  Index branching_asset(const Choices& choices, const Vector& w) const {
    const bool crowded = (w.array() != 0).count() > holdings_.most;
    Index chosen = -1;
    double largest = 0;
    for (Index i = 0; i < w.size(); ++i) {
      const double size = std::abs(w[i]);
      const double merit = crowded ? size : std::min(size, holdings_.least_size - size);
      if (choices[i] != Choice::kOpen || merit <= largest) continue;
      chosen = i;
      largest = merit;
    }
    return chosen;
  }

  // Follows the likeliest child down to a leaf, and queues the others. A child that the parent's
  // weights still fit needs no solve.
  void explore(Node node, Solution solution) {
    for (node.guess.reset(); solution.status != Status::kInfeasible;) {
      if (solution.proven())
        node.bound = std::max(node.bound, solution.lower_bound.value_or(solution.objective));
      const Vector& w = solution.weights;
      const bool settled = !solution.found() || holdings_.violation(w).empty();
      const Index asset = settled ? -1 : branching_asset(node.choices, w);
      if (asset < 0 || prunes(node.bound)) {
        closed_bound_ = std::min(closed_bound_, node.bound);
        offer(std::move(solution));
        return;
      }
      if (!node.guess) node.guess = std::make_shared<Vector>(w);
      const bool small = std::abs(w[asset]) < holdings_.least_size / 2;
      const Choice likeliest = small ? Choice::kOut : selection_.holding(w[asset]);
      for (const Choice choice : {Choice::kOut, Choice::kHeld, Choice::kShort}) {
        node.choices[asset] = choice;
        node.order = ++queued_;
        if (choice != likeliest && selection_.allows(asset, choice)) open_.push(node);
      }
      node.choices[asset] = likeliest;
      const Limits* limits = selection_.limits(node.choices);
      if (limits != nullptr && limits->violation(w, kFeasibility).empty() && !small) {
        const bool fits =
            (w.array() == 0 || limits->lower.array() < 0 || limits->upper.array() > 0).all();
        if (fits) continue;
      }
      if (best_.found() && selection_.spent()) {
        open_.push(std::move(node));
        return;
      }
      solution = selection_.solve(node.choices, *std::exchange(node.guess, nullptr));
    }
  }

  Solution conclude() {
    const bool finished = open_.empty() || prunes(open_.top().bound);
    const Status limit = holdings_.seconds < kInfinity ? Status::kTimeLimit : Status::kWorkLimit;
    if (!best_.found()) {
      if (!finished) return Solution::ended(limit);
      return Solution::ended(closed_bound_ < kInfinity ? Status::kStalled : Status::kInfeasible);
    }
    best_.iterations = selection_.iterations();
    if (!proves_) {
      if (best_.proven()) best_.status = Status::kLocal;
      best_.lower_bound = best_.gap = std::nullopt;
      return std::move(best_);
    }
    const double bound =
        std::min({best_.objective, closed_bound_, open_.empty() ? kInfinity : open_.top().bound});
    best_.lower_bound = bound;
    best_.gap = gap(bound);
    best_.residual = std::max(best_.residual, gap(bound));
    const bool tight =
        gap(bound) <= std::max(holdings_.gap, kProof) ||
        (finished && best_.proven() && best_.objective - bound <= 1e-4 * least_scale_);
    best_.status = tight ? Status::kOptimal : (finished ? Status::kStalled : limit);
    return std::move(best_);
  }

  const Problem& problem_;
  const Cardinality& holdings_;
  Selection selection_;
  double least_scale_;
  std::priority_queue<Node> open_;
  Solution best_;
  double closed_bound_ = kInfinity;  // the least bound of the nodes that are done
  Index queued_ = 0;
  bool proves_ = false;
};

}  // namespace

Solution choose_holdings(const Problem& problem, const Vector& guess, const SumSolver& custom) {
  return Tree(problem, custom).run(guess);
}

}  // namespace tailfolio
