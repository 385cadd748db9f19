#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

// Why an asset is left out of a fit.
enum class Absence : std::uint8_t {
  kYoung,      // listed after the window began
  kHalted,     // now, or for too much of the window
  kStale,      // its price is being carried forward
  kWorthless,  // it has lost 100%
  kPatchy,     // too many scattered gaps
  kSparse,     // it leaves the others too few shared rows
};

inline const char* absence_name(Absence absence) {
  constexpr const char* kNames[] = {"young", "halted", "stale", "worthless", "patchy", "sparse"};
  return kNames[static_cast<std::size_t>(absence)];
}

using Absences = std::vector<std::pair<Index, Absence>>;

// The assets of one fit, and the rows on which all of them have a price. The return of each row is
// compounded since the row before it in this list, and that of the first from row `from`.
struct Selection {
  Indices assets, rows;
  Index from = 0;
  // Those left out that call for a word: in a backtest, listings, halts and losses are routine.
  Absences absent;

  bool is_contiguous() const { return rows.back() - from + 1 == length(rows); }
};

}  // namespace tailfolio
