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

struct WorkingSetSettings {
  int shedding_rounds = 3;  // after these the sets only grow, which must end
  int most_rounds = 30;
  int rough_rounds = 3;
  // The first rounds are seldom the last, so their iterate is judged at this wide gap.
  int hasty_rounds = 2;
  double hasty_preview = 1e-2;
  // The free weights that a set of rows allows for. Beyond these, another round is cheaper.
  Index most_free = 120, free_under_barrier = 16;
};
constexpr WorkingSetSettings kWorkingSet;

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
    Index iterations = scout(w, seen, solve_whole);
    const bool scouted = iterations > 0;
    for (int round = 0; round < kWorkingSet.most_rounds; ++round) {
      pose(seen, round == 1 && assets_ && !scouted);
      const bool hasty = assets_ && round < kWorkingSet.hasty_rounds;
      settings.preview = hasty ? kWorkingSet.hasty_preview : InteriorSettings{}.preview;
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
      assets_->update(
          seen, round < kWorkingSet.shedding_rounds && solution.status != Status::kInfeasible);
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

  // Drawdowns take many iterations, so the search for the assets begins on a rough history. This
  // moves the weights `seen` and the start `w`, and returns its iterations.
  Index scout(Vector& w, Vector& seen, const ConvexSolver& solve_whole) {
    if (!assets_ || problem_.terms.size() != 1 || !problem_.ceilings.empty()) return 0;
    const Term& whole = problem_.terms[0].term;
    if (!whole.scenarios || !RoughHistory::suits(*whole.scenarios)) return 0;
    const RoughHistory history(whole, *whole.scenarios, problem_.unit(whole));
    Problem rough = problem_;
    rough.terms[0].term = history.term();
    InteriorSettings settings;
    settings.worth_finishing = [](const Solution&) { return false; };
    settings.preview = kWorkingSet.hasty_preview;
    Index iterations = 0;
    for (int round = 0; round < kWorkingSet.rough_rounds && !assets_->crowded(); ++round) {
      rough.limits = assets_->limits();
      Solution early = solve_whole(rough, w, settings);
      iterations += early.iterations;
      if (early.status != Status::kAbandoned || !early.weights.allFinite()) break;
      assets_->price(early);
      assets_->update(early.weights, true);
      w = find_feasible(assets_->limits(), early.weights).value_or(w);
      seen = std::move(early.weights);
    }
    return iterations;
  }

  void pose(const Vector& seen, bool afresh) {
    if (assets_) part_.limits = assets_->limits();
    const Limits& limits = part_.limits;
    // A barrier leaves the weights little freedom to fit the rows.
    const Index free = std::min(
        (limits.lower.array() < limits.upper.array()).count(),
        problem_.barrier.size() > 0 ? kWorkingSet.free_under_barrier : kWorkingSet.most_free);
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
