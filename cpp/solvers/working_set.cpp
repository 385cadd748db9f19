#include "solvers/working_set.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/report.hpp"

namespace tailfolio {
namespace {

struct WorkingSetSettings {
  Index least_assets = 120;  // below this, several small solves cost more than one whole
  Index least_added = 40;    // in a round; otherwise as many as are moving
  int shedding_rounds = 3;   // after these the set only grows, which must end
  double largest_share = 0.6;
  double negligible = 1e-11;  // a slope, relative to the objective
};
constexpr WorkingSetSettings kWorkingSet;

class WorkingSet {
 public:
  WorkingSet(const Problem& problem, const Vector& start)
      : problem_(problem), limits_(problem.limits), part_(problem), rest_(start), gains_(start) {
    for (Index i = 0; i < start.size(); ++i) {
      const double kink = limits_.turnover.applies() ? limits_.turnover.previous[i] : 0;
      rest_[i] = std::clamp(kink, limits_.lower[i], limits_.upper[i]);
      if (limits_.lower[i] == limits_.upper[i]) continue;
      ++movable_;
      const bool rests =
          limits_.turnover.applies() || limits_.gross.applies() || rest_[i] == limits_.lower[i];
      if (rests && start[i] == rest_[i]) pin(i);
    }
  }

  std::optional<Solution> solve(Vector w, const SumSolver& solve_whole) {
    if (movable_ < kWorkingSet.least_assets) return std::nullopt;
    guess_gains();
    Index iterations = 0;
    for (int round = 0;; ++round) {
      const Index working = release(w);
      if (static_cast<double>(working) >
          kWorkingSet.largest_share * static_cast<double>(movable_)) {
        return std::nullopt;
      }
      Solution solution = solve_whole(part_, w);
      iterations += solution.iterations;
      const bool priced = solution.proven() || solution.status == Status::kInfeasible;
      if (!priced || solution.prices.gradient.size() == 0) return std::nullopt;
      const double promised = price(solution);
      if (gains_.maxCoeff() <= 0) {
        solution.iterations = iterations;
        return widen_gap(std::move(solution), promised);
      }
      w = std::move(solution.weights);
      for (Index i = 0; round < kWorkingSet.shedding_rounds && i < w.size(); ++i) {
        if (w[i] == rest_[i] && !pinned(i)) pin(i);
      }
    }
  }

 private:
  bool pinned(Index i) const { return part_.limits.lower[i] == part_.limits.upper[i]; }
  void pin(Index i) { part_.limits.lower[i] = part_.limits.upper[i] = rest_[i]; }

  // What moving a pinned asset gains for each unit, given the slopes on its two sides.
  double gain(Index i, double down, double up) const {
    if (!pinned(i)) return 0;
    return std::max(
        {0.0, rest_[i] > limits_.lower[i] ? down : 0, rest_[i] < limits_.upper[i] ? -up : 0});
  }

  // Before there are prices: the objective's slope at a diversified portfolio, against its mean.
  void guess_gains() {
    const Vector typical = problem_.typical_weights();
    Vector slope = problem_.linear.size() > 0 ? problem_.linear : Vector::Zero(typical.size());
    const double weight = problem_.form == Problem::Form::kRatio
                              ? std::abs(problem_.costs(typical) / problem_.risk(typical))
                              : 1;
    Vector gradient;
    for (const WeightedTerm& part : problem_.terms) {
      part.term.function->evaluate(typical, gradient);
      slope += weight * part.weight * gradient;
    }
    const double mean = slope.mean();
    for (Index i = 0; i < slope.size(); ++i) gains_[i] = gain(i, slope[i] - mean, slope[i] - mean);
  }

  // Fills the gains that matter, and returns the most that the others could add up to.
  double price(const Solution& solution) {
    const auto [down, up] = weight_slopes(limits_, solution);
    const double floor = kWorkingSet.negligible * std::abs(solution.objective);
    const double reach = 1 + 2 * solution.weights.lpNorm<1>();
    double promised = 0;
    for (Index i = 0; i < gains_.size(); ++i) {
      gains_[i] = gain(i, down[i], up[i]);
      if (gains_[i] > floor) continue;
      promised +=
          std::exchange(gains_[i], 0) * std::min(limits_.upper[i] - limits_.lower[i], reach);
    }
    return promised;
  }

  // Frees the assets that gain most, and returns how many are then free.
  Index release(const Vector& w) {
    Indices wanting;
    Index working = 0;
    Index moving = 0;
    for (Index i = 0; i < gains_.size(); ++i) {
      if (gains_[i] > 0) wanting.push_back(i);
      working += pinned(i) ? 0 : 1;
      moving += w[i] == rest_[i] ? 0 : 1;
    }
    std::stable_sort(wanting.begin(), wanting.end(),
                     [&](Index a, Index b) { return gains_[a] > gains_[b]; });
    wanting.resize(std::min(length(wanting), std::max(kWorkingSet.least_added, moving)));
    for (const Index i : wanting) {
      part_.limits.lower[i] = limits_.lower[i];
      part_.limits.upper[i] = limits_.upper[i];
    }
    return working + length(wanting);
  }

  static Solution widen_gap(Solution solution, double promised) {
    if (!solution.lower_bound || !solution.found() || promised == 0) return solution;
    *solution.lower_bound -= promised;
    solution.gap = solution.residual += promised / std::abs(solution.objective);
    if (solution.residual > kProof) solution.status = Status::kStalled;
    return solution;
  }

  const Problem& problem_;
  const Limits& limits_;
  Problem part_;
  Vector rest_, gains_;
  Index movable_ = 0;
};

}  // namespace

std::optional<Solution> solve_on_working_set(const Problem& problem, const Vector& start,
                                             const SumSolver& solve_whole) {
  // A barrier holds every asset, and a benchmark most of its own.
  const auto relative = [](const auto& part) { return part.term.centre.size() > 0; };
  if (problem.assets() < kWorkingSet.least_assets || problem.barrier.size() > 0 ||
      std::any_of(problem.terms.begin(), problem.terms.end(), relative) ||
      std::any_of(problem.ceilings.begin(), problem.ceilings.end(), relative)) {
    return std::nullopt;
  }
  return WorkingSet(problem, start).solve(start, solve_whole);
}

}  // namespace tailfolio
