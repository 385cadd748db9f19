#pragma once

#include <functional>

#include "strategies/strategy.hpp"

namespace tailfolio {

struct RiskTarget {
  MeasurePtr measure;
  double target;
  double max_leverage;  // on the sum of the absolute weights; may be infinite
};

// The weights of `solve`, times the scale that gives them the target risk. The mandate's limits
// apply before the scaling, except that turnover is that of the scaled weights: the real trades.
// The answer rests on the last call of `solve` that returned, and its objective is the risk.
Solution scale_to_target(const RiskTarget& target, const Distribution& distribution,
                         const Mandate& mandate,
                         const std::function<Solution(const Mandate&)>& solve);

StrategyPtr target_risk(StrategyPtr inner, RiskTarget target);

}  // namespace tailfolio
