#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "solvers/solution.hpp"
#include "strategies/mandate.hpp"

namespace tailfolio {

// A rule from a distribution to weights. It has no state, so threads may share one.
class Strategy {
 public:
  virtual ~Strategy() = default;

  // `warm` is the answer to a nearby problem, or empty. Only convex problems use it, so it changes
  // the time taken and not the answer. The weights returned meet every constraint.
  virtual Solution solve(const Distribution& distribution, const Mandate& mandate,
                         const Vector& warm) const = 0;

  // A loss that sets apart the rows that do not matter: the solution stays the answer while rows of
  // an equally likely sample that lose less are exchanged for others that do. Minus infinity if
  // every row matters.
  virtual double tail_edge(const Distribution& /*sample*/, const Mandate& /*mandate*/,
                           const Solution& /*solution*/) const {
    return -kInfinity;
  }
};

using StrategyPtr = std::shared_ptr<Strategy>;

StrategyPtr equal_weight();
StrategyPtr inverse_risk(MeasurePtr measure);
// How parity gives way to limits: the rule of Richard and Roncalli, or the least of
// log R(w) - sum b log w. kAuto takes the first if there are only bounds and turnover.
enum class Constrained : std::uint8_t { kAuto, kProportional, kRatio };
StrategyPtr risk_parity(MeasurePtr measure, Constrained constrained = Constrained::kAuto);
// With `maximise`, the measure is minus what the user wants, and the objective is reported so.
StrategyPtr minimum_risk(MeasurePtr measure, bool maximise);
// The largest mean - aversion * risk. The measure may be null.
StrategyPtr mean_risk(MeasurePtr measure, double aversion);
StrategyPtr maximum_ratio(MeasurePtr measure, double risk_free);
// The reference portfolio is the mandate's benchmark, or else what `reference` holds.
StrategyPtr moment_tilt(StrategyPtr reference, double tracking_error);

// The least risk at each of the mean returns `targets`; if there are none, at `count` means evenly
// spaced from that of the least risk to the highest.
std::vector<Solution> frontier(const MeasurePtr& measure, const Distribution& distribution,
                               const Mandate& mandate, Vector targets, Index count);

// Throws if an asset that is not `ignored` has a constant return.
void require_risky(const Distribution& distribution, const std::vector<bool>& ignored = {});

// The last step of every optimisation: checks the weights against the limits and reports on each,
// and notes a missing proof.
void conclude(Solution& solution, const Problem& problem);
// The same for linear limits, noting a doubtful measure too.
void conclude(Solution& solution, const Limits& limits, const Measure& measure,
              const Distribution& distribution);

// Restates a concluded minimum as the maximum of minus its objective.
void turn_sign(Solution& solution);

// Notes why the measure's value at the weights, less the benchmark, should be doubted, if it
// should.
void add_caveat(Solution& solution, const Measure& measure, const Distribution& distribution,
                const Vector& benchmark = {});

// For a rule that weighs `assets` by the inverses of their own `risks`. A risk that is zero but for
// rounding takes the whole portfolio.
void note_negligible_risk(Solution& solution, const Vector& risks, const Indices& assets);

}  // namespace tailfolio
