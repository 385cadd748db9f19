#pragma once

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
};

using StrategyPtr = std::shared_ptr<Strategy>;

StrategyPtr equal_weight();
StrategyPtr inverse_risk(MeasurePtr measure);
StrategyPtr risk_parity(MeasurePtr measure);
// With `maximise`, the measure is minus what the user wants, and the objective is reported so.
StrategyPtr minimum_risk(MeasurePtr measure, bool maximise);

// Throws if an asset that is not `ignored` has a constant return.
void require_risky(const Distribution& distribution, const std::vector<bool>& ignored = {});

// Throws for a measure that cannot be optimised on this distribution.
Geometry usable_geometry(const Measure& measure, const Distribution& distribution);

// The last step of every optimisation: checks the weights against the limits, and notes a missing
// proof or a doubtful measure.
void conclude(Solution& solution, const Limits& limits, const Measure& measure,
              const Distribution& distribution);

}  // namespace tailfolio
