#pragma once

#include <optional>
#include <vector>

#include "rolling/listing.hpp"
#include "rolling/selection.hpp"

namespace tailfolio {

// The rows that a fit may look back on.
struct Lookback {
  Index window;
  // The fit goes back to the table's first row, though assets qualify on the last `window` rows.
  bool expanding;
  // The share of the window that must be free of gaps. Without it the assets were chosen by hand,
  // and any that is still trading stays, however short its history.
  std::optional<double> min_coverage;
};

// Decides, from the past alone, which assets and rows a fit may use. Backtests, accounts and the
// command line all ask it. docs/backtests.md states the rules.
class Universe {
 public:
  // NaN marks a row without a price. A row on which a factor has none is not shared either.
  Universe(const MatrixView& returns, const MatrixView& factors, Calendar calendar,
           Lookback lookback, bool log_returns);

  // For a fit on rows before `end`, among `candidates`. Throws if no fit is possible, numbering the
  // assets within `chosen.assets`.
  void select(Index end, const Indices& candidates, Selection& chosen) const;

  // Whether every asset has a live price on every row.
  bool is_complete() const;

  // The gaps after an asset's first return that are longer than a holiday.
  std::vector<Gap> halts(Index asset) const;

  const std::vector<Listing>& listings() const { return listings_; }
  bool log_returns() const { return log_returns_; }

 private:
  struct Member;

  void count_company();
  Member study(const Listing& listing, Index asset, Index end) const;
  bool is_halt(const Gap& gap, const Habit& habit) const;
  bool has_company(const Gap& gap) const;
  std::optional<Absence> objection(const Member& member, Index end) const;
  std::optional<Absence> coverage_objection(const Member& member, Index end) const;
  Index first_price(const Member& member) const;
  void share_rows(const std::vector<Member>& members, Index begin, Index end,
                  Selection& chosen) const;
  void thin_out(std::vector<Member>& members, Index end, Selection& chosen) const;

  Calendar calendar_;
  Lookback lookback_;
  bool log_returns_;
  Index rows_;
  Index start_;  // the first row with any return
  std::vector<Listing> listings_;
  Listing factors_;
  Indices company_;  // by row: how long a market's worth of the assets that stop there stay away
};

}  // namespace tailfolio
