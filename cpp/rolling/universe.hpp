#pragma once

#include <vector>

#include "common/types.hpp"

namespace tailfolio {

// Decides, from the past alone, which assets and rows a fit may use in a table with gaps (NaN).
class Universe {
 public:
  // An asset is in if it was listed when the window began, has a return on at least `min_coverage`
  // of its rows, and has had one in the last `max_gap` + 1. With `expanding`, "the window" in these
  // tests is the last `window` rows, while the rows returned go back to the table's first.
  Universe(const MatrixView& returns, Index window, bool expanding, Index max_gap,
           double min_coverage);

  // The assets for a fit on rows before `end`, and the rows on which all of them have a return.
  // While that leaves under half the window, the asset with the most gaps goes. Throws if none
  // stay.
  void select(Index end, Indices& assets, Indices& rows) const;

  // The rows of the first window on which all the given assets have a return. Throws if there are
  // under two.
  void complete_rows(const Indices& assets, Indices& rows) const;

 private:
  Index gaps_between(Index asset, Index begin, Index end) const;
  void drop_gaps(const Indices& assets, Index begin, Index end, Indices& rows) const;

  Index window_;
  bool expanding_;
  Index max_gap_;
  double min_coverage_;
  std::vector<Indices> gaps_;  // by asset, the rows without a return
};

// Throws if there are none.
void require_assets(const Indices& assets);

}  // namespace tailfolio
