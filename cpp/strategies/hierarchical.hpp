#pragma once

#include "strategies/dendrogram.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {

struct HierarchicalOptions {
  Linkage linkage;
  bool along_tree;  // split where the tree does (HERC), and not into halves of its leaves (HRP)
  Index clusters;   // at which a split along the tree stops; zero to choose from the distances
  // Whether the measure depends on the law of the portfolio's return alone, so that a cluster can
  // be measured without the other assets.
  bool law_invariant;
};

// Hierarchical risk parity (Lopez de Prado, 2016) and hierarchical equal risk contribution
// (Raffinot, 2018), on the distances sqrt((1 - correlation) / 2). It takes bounds alone.
StrategyPtr hierarchical_parity(MeasurePtr measure, const HierarchicalOptions& options);

}  // namespace tailfolio
