#pragma once

#include <optional>

#include "common/types.hpp"

namespace tailfolio {

// When the rows of a table fall. What it says of a row depends on no later row.
class Calendar {
 public:
  static constexpr Index kSlots = Index{7} * 48;  // the half hours of a week

  // `days` is each row's local time in days, or empty for a table without dates. `max_gap` is the
  // user's choice, if there is one.
  Calendar(Vector days, std::optional<Index> max_gap);

  // Rows in a week, over the quarter up to `row`. Seven without dates.
  Index week(Index row) const;

  // Rows that a holiday may last: a week unless chosen, and none without dates.
  Index max_gap(Index row) const;

  // The time of the week, below kSlots.
  Index slot(Index row) const;

 private:
  Vector days_;
  std::optional<Index> max_gap_;
};

}  // namespace tailfolio
