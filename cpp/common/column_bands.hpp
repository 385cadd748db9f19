#pragma once

#include <algorithm>
#include <functional>

#include "common/parallel.hpp"

namespace tailfolio {

inline constexpr Index kBandColumns = 32;

inline Index column_bands(Index columns) { return (columns + kBandColumns - 1) / kBandColumns; }

// Calls work(j) for each column of a square matrix. Threads share a large one, and the columns of
// a band always run in order on one of them.
template <class Work>
void for_each_column(Index columns, const Work& work) {
  constexpr Index kThreadedColumns = 256;
  const auto run_band = [&](Index band) {
    const Index end = std::min((band + 1) * kBandColumns, columns);
    for (Index j = band * kBandColumns; j < end; ++j) work(j);
  };
  parallel_for(column_bands(columns), columns > kThreadedColumns, std::cref(run_band));
}

}  // namespace tailfolio
