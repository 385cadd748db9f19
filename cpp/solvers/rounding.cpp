#include <algorithm>
#include <cmath>
#include <utility>

#include "solvers/report.hpp"
#include "solvers/selection.hpp"

namespace tailfolio {
namespace {

constexpr Index kSwapsTried = 12;    // without a gain, before giving up
constexpr double kSwapShare = 0.5;   // of the effort; the tree gets the rest
constexpr Index kDroppedAtOnce = 3;  // one in this many of the surplus positions
constexpr double kClearGain = 1e-9;

// Feasible weights come before those that only approach the ceilings.
bool better(const Solution& a, const Solution& b) {
  if (a.weights.size() == 0 || b.weights.size() == 0) return a.weights.size() > 0;
  if (a.found() != b.found()) return a.found();
  return a.objective < b.objective - kClearGain * std::abs(b.objective);
}

// The open assets that w holds, from the smallest position up. Sets the others out.
Indices close_unheld(const Vector& w, Choices& choices) {
  Indices held;
  for (Index i = 0; i < w.size(); ++i) {
    if (choices[i] != Choice::kOpen) continue;
    w[i] == 0 ? void(choices[i] = Choice::kOut) : held.push_back(i);
  }
  std::stable_sort(held.begin(), held.end(),
                   [&](Index a, Index b) { return std::abs(w[a]) < std::abs(w[b]); });
  return held;
}

// Solves without the first `count` of `held`. If that breaks a linear limit, drops only the first
// asset that can go.
Solution drop(Selection& selection, const Indices& held, Index count, const Vector& w,
              Choices& choices) {
  for (Index first = 0; first < length(held); first += count == 1 ? 1 : 0, count = 1) {
    Choices fewer = choices;
    for (Index k = first; k < first + count; ++k) fewer[held[k]] = Choice::kOut;
    Solution solution = selection.solve(fewer, w);
    if (solution.weights.size() == 0) continue;
    choices = std::move(fewer);
    return solution;
  }
  return {};
}

Solution dive(Selection& selection, Choices choices, Solution solution) {
  const Cardinality& holdings = selection.problem().holdings;
  while (solution.weights.size() > 0 && !holdings.violation(solution.weights).empty()) {
    const Vector w = solution.weights;
    const Indices held = close_unheld(w, choices);
    Index surplus = (w.array() != 0).count() - std::min(holdings.most, w.size());
    const auto tiny = [&](Index i) { return std::abs(w[i]) < holdings.least_size / 2; };
    surplus = std::max<Index>(surplus, std::count_if(held.begin(), held.end(), tiny));
    if (surplus == 0) {
      solution = selection.solve(selection.support(w), w);
      if (solution.weights.size() > 0) break;
    }
    const Index count = selection.spent() ? surplus : surplus / kDroppedAtOnce;
    solution = drop(selection, held, std::clamp<Index>(count, 1, std::max<Index>(length(held), 1)),
                    w, choices);
  }
  return solution;
}

// The assets that are out, from the one whose price promises most for each unit of its own risk.
Indices candidates(const Selection& selection, const Solution& solution) {
  const Problem& problem = selection.problem();
  if (solution.prices.gradient.size() == 0) return {};
  const auto [down, up] = weight_slopes(problem.limits, solution);
  Vector gains(problem.assets());
  Indices out;
  for (Index i = 0; i < gains.size(); ++i) {
    gains[i] = std::max(problem.limits.upper[i] > 0 ? -up[i] : 0,
                        problem.limits.lower[i] < 0 ? down[i] : 0) /
               (problem.scales[i] + problem.scales.mean() / 10);
    if (solution.weights[i] == 0 && selection.root()[i] == Choice::kOpen && gains[i] > 0) {
      out.push_back(i);
    }
  }
  std::stable_sort(out.begin(), out.end(), [&](Index a, Index b) { return gains[a] > gains[b]; });
  out.resize(std::min(length(out), kSwapsTried));
  return out;
}

}  // namespace

Solution round_holdings(Selection& selection, const Solution& relaxed) {
  Solution best = dive(selection, selection.root(), relaxed);
  for (bool gained = best.weights.size() > 0; gained;) {
    gained = false;
    Choices held = selection.root();
    close_unheld(best.weights, held);
    for (const Index asset : candidates(selection, best)) {
      if (selection.spent(best.found() ? kSwapShare : 1)) return best;
      Choices choices = held;
      choices[asset] = Choice::kOpen;
      Solution wider = selection.solve(choices, best.weights);
      if (wider.weights.size() == 0 || wider.weights[asset] == 0) continue;
      // The newcomer stays, and something else must go.
      choices[asset] = selection.holding(wider.weights[asset]);
      Solution swapped = dive(selection, choices, std::move(wider));
      if (!better(swapped, best)) continue;
      best = std::move(swapped);
      gained = true;
      break;
    }
  }
  return best;
}

}  // namespace tailfolio
