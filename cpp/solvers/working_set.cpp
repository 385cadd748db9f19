#include "solvers/working_set.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "solvers/asset_set.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/row_set.hpp"

namespace tailfolio {
namespace {

constexpr int kSheddingRounds = 3;  // after these the sets only grow, which must end
constexpr int kMostSetRounds = 30;
// The free weights that a set of rows allows for. Beyond these, another round is cheaper.
constexpr Index kMostFree = 120, kFreeUnderBarrier = 16;

class WorkingSet {
 public:
  WorkingSet(const Problem& problem, const Vector& start) : problem_(problem), part_(problem) {
    if (AssetSet::suits(problem)) assets_.emplace(problem, start);
    if (assets_ && assets_->crowded()) assets_.reset();
    const auto add = [&](const Term& whole, Term& part, double harmless) {
      // One gauge serves every round, and keeps whatever it has worked out.
      if (whole.gauge && !whole.scenarios) part.gauge = [gauge = whole.gauge()] { return gauge; };
      if (!whole.scenarios || !RowSet::suits(*whole.scenarios)) return;
      tails_.push_back({{whole, *whole.scenarios, problem.unit(whole)}, &part, harmless});
    };
    for (Index t = 0; t < length(problem.terms); ++t) {
      add(problem.terms[t].term, part_.terms[t].term, -kInfinity);
    }
    for (Index c = 0; c < length(problem.ceilings); ++c) {
      const Ceiling& ceiling = problem.ceilings[c];
      add(ceiling.term, part_.ceilings[c].term, ceiling.elastic() ? -kInfinity : ceiling.limit);
    }
  }

  std::optional<Solution> solve(Vector w, const ConvexSolver& solve_whole) {
    if (!assets_ && tails_.empty()) return std::nullopt;
    InteriorSettings settings;
    settings.worth_finishing = [this](const Solution& early) { return complete(early); };
    Vector seen = first_look(w);
    Index iterations = 0;
    for (int round = 0; round < kMostSetRounds; ++round) {
      pose(seen, round == 1 && assets_);
      Solution solution = solve_whole(part_, w, settings);
      iterations += solution.iterations;
      const bool abandoned = solution.status == Status::kAbandoned;
      const bool priced = abandoned || solution.proven() || solution.status == Status::kInfeasible;
      if (!priced || solution.prices.gradient.size() == 0 || !solution.weights.allFinite()) break;
      if (!abandoned && complete(solution)) {
        solution.iterations = iterations;
        return widen_gap(std::move(solution));
      }
      seen = std::move(solution.weights);
      if (!assets_) continue;
      assets_->update(seen, round < kSheddingRounds && solution.status != Status::kInfeasible);
      std::optional<Vector> start = find_feasible(assets_->limits(), seen);
      if (!start || assets_->crowded()) break;
      w = std::move(*start);
    }
    return std::nullopt;
  }

 private:
  struct Tail {
    RowSet rows;
    Term* part;
    double harmless;  // a ceiling's limit
  };

  // Weights whose tail is like the answer's. Those of a start with few assets are not.
  Vector first_look(const Vector& start) const {
    if (problem_.barrier.size() > 0 || problem_.limits.turnover.limited()) return start;
    const Limits& limits = assets_ ? assets_->limits() : problem_.limits;
    Vector w = problem_.typical_weights();
    for (Index i = 0; i < w.size(); ++i) w[i] = limits.lower[i] < limits.upper[i] ? w[i] : 0;
    return w.sum() > 0 ? Vector(w / w.sum()) : start;
  }

  void pose(const Vector& seen, bool afresh) {
    if (assets_) part_.limits = assets_->limits();
    const Limits& limits = part_.limits;
    // A barrier leaves the weights little freedom to fit the rows.
    const Index free = std::min((limits.lower.array() < limits.upper.array()).count(),
                                problem_.barrier.size() > 0 ? kFreeUnderBarrier : kMostFree);
    for (Tail& tail : tails_) {
      tail.rows.add(seen, free, afresh);
      *tail.part = tail.rows.term();
    }
  }

  // Whether nothing that was left out matters.
  bool complete(const Solution& solution) {
    if (assets_ && assets_->price(solution)) return false;
    // Limits that conflict on some of the rows conflict on all.
    if (solution.status == Status::kInfeasible) return true;
    return std::none_of(tails_.begin(), tails_.end(), [&](const Tail& tail) {
      return tail.rows.understates(solution.weights, tail.harmless);
    });
  }

  Solution widen_gap(Solution solution) const {
    const double promised = assets_ ? assets_->promised() : 0;
    if (!solution.lower_bound || !solution.found() || promised == 0) return solution;
    *solution.lower_bound -= promised;
    solution.gap = solution.residual += promised / std::abs(solution.objective);
    if (solution.residual > kProof) solution.status = Status::kStalled;
    return solution;
  }

  const Problem& problem_;
  Problem part_;
  std::optional<AssetSet> assets_;
  std::vector<Tail> tails_;
};

}  // namespace

std::optional<Solution> solve_on_working_set(const Problem& problem, const Vector& start,
                                             const ConvexSolver& solve_whole) {
  return WorkingSet(problem, start).solve(start, solve_whole);
}

}  // namespace tailfolio
