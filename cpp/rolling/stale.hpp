#pragma once

#include <vector>

#include "rolling/calendar.hpp"

namespace tailfolio {

// Rows [begin, end) on which an asset's price was carried forward. The rows before `known` are
// enough to tell, so a decision at that row or later may act on it.
struct StaleRun {
  Index begin, end, known;
};

// The runs of zero returns in one column that are longer than a holiday, and too long to be chance
// given how often that price has stood still. Rows on which no asset moved do not count. A column
// that has never moved, or whose returns keep their sign, is cash or a rate, and is never stale.
std::vector<StaleRun> stale_runs(const MatrixView& returns, Index asset, const Calendar& calendar);

}  // namespace tailfolio
