#pragma once

#include <bitset>
#include <vector>

#include "rolling/stale.hpp"

namespace tailfolio {

// Rows [begin, end) without a price. The return on row `end` spans them.
struct Gap {
  Index begin, end;
  Index length() const { return end - begin; }
};

// When one asset had a price.
struct Listing {
  static constexpr Index kNever = std::numeric_limits<Index>::max();

  std::vector<Gap> blanks;  // of NaN
  std::vector<StaleRun> stale;
  Index wiped_out = kNever;  // the row of a loss of 100%

  // These see only what was known before row `now`: the blanks and stale runs that reach into rows
  // [from, now), merged and in order, and the first row with a return, or else `now`.
  void gaps(Index from, Index now, std::vector<Gap>& found) const;
  Index first_return(Index now) const;
  bool is_stale(Index now) const;
};

// The closures that recur in an asset's prices: its weekend, its nights, or the rows between the
// days on which a fund is priced.
class Habit {
 public:
  Habit() = default;
  // Learns from rows [from, now), in which the asset has these gaps.
  Habit(const std::vector<Gap>& gaps, Index from, Index now, const Calendar& calendar);

  // The usual number of rows from one price to the next.
  Index spacing() const { return spacing_; }
  // The rows without a price that a usual week, or a usual wait, holds.
  Index closure() const { return closure_; }
  bool is_closed(Index slot) const { return closed_[slot]; }

 private:
  Index spacing_ = 1, closure_ = 0;
  std::bitset<Calendar::kSlots> closed_;
};

}  // namespace tailfolio
