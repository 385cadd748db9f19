#include "rolling/universe.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"

namespace tailfolio {
namespace {

struct UniverseSettings {
  static constexpr Index kHabitWeeks = 8;  // a short window still learns from this many
  // In units of max_gap: the longest closure of a market, and one asset's holidays in a window.
  static constexpr Index kHolidays = 2;
  static constexpr Index kLeastSharedRows = 8;
};

constexpr Index kFactors = -1;
constexpr Index kUnknownRow = -2;

template <class IsBlank>
std::vector<Gap> blank_runs(Index rows, const IsBlank& is_blank) {
  std::vector<Gap> runs;
  for (Index t = 0; t < rows; ++t) {
    if (!is_blank(t)) continue;
    if (runs.empty() || runs.back().end < t) runs.push_back({t, t});
    ++runs.back().end;
  }
  return runs;
}

Index rows_since(const Gap& gap, Index begin) {
  return std::max(gap.end - std::max(gap.begin, begin), Index{0});
}

Index most_gaps(const Lookback& lookback) {
  constexpr double kRounding = 1e-9;
  const double share = 1 - lookback.min_coverage.value_or(0);
  return static_cast<Index>(share * static_cast<double>(lookback.window) + kRounding);
}

}  // namespace

// An asset with gaps, as one decision sees it.
struct Universe::Member {
  Index asset, first;
  std::vector<Gap> gaps;
  Habit habit;

  Index missing_since(Index begin) const {
    Index count = 0;
    for (const Gap& gap : gaps) count += rows_since(gap, begin);
    return count;
  }
  bool has_return(Index row) const {
    const auto gap = std::partition_point(gaps.begin(), gaps.end(),
                                          [&](const Gap& each) { return each.end <= row; });
    return row >= 0 && (gap == gaps.end() || row < gap->begin);
  }
};

Universe::Universe(const MatrixView& returns, const MatrixView& factors, Calendar calendar,
                   Lookback lookback, bool log_returns)
    : calendar_(std::move(calendar)),
      lookback_(lookback),
      log_returns_(log_returns),
      rows_(returns.rows()),
      start_(rows_),
      listings_(returns.cols()) {
  for (Index j = 0; j < returns.cols(); ++j) {
    Listing& listing = listings_[j];
    const auto column = returns.col(j);
    const bool has_blanks = std::isnan(column.sum());
    if (has_blanks)
      listing.blanks = blank_runs(rows_, [&](Index t) { return std::isnan(column[t]); });
    start_ = std::min(start_, listing.first_return(rows_));
    if (!log_returns && (has_blanks || column.minCoeff() <= -1)) {
      const auto loss = std::find(column.begin(), column.end(), -1.0);
      if (loss != column.end()) listing.wiped_out = loss - column.begin();
    }
    const Index alive = std::min(listing.wiped_out, rows_);
    listing.stale = stale_runs(returns.topRows(alive), j, calendar_);
  }
  if (factors.hasNaN()) {
    factors_.blanks = blank_runs(rows_, [&](Index t) { return factors.row(t).hasNaN(); });
  }
  count_company();
}

bool Universe::is_complete() const {
  const auto whole = [](const Listing& listing) {
    return listing.blanks.empty() && listing.stale.empty() && listing.wiped_out == Listing::kNever;
  };
  return whole(factors_) && std::all_of(listings_.begin(), listings_.end(), whole);
}

std::vector<Gap> Universe::halts(Index asset) const {
  std::vector<Gap> gaps;
  listings_[asset].gaps(0, rows_, gaps);
  const auto is_no_halt = [&](const Gap& gap) {
    return gap.begin == 0 || gap.length() <= calendar_.max_gap(gap.end - 1);
  };
  gaps.erase(std::remove_if(gaps.begin(), gaps.end(), is_no_halt), gaps.end());
  return gaps;
}

Universe::Member Universe::study(const Listing& listing, Index asset, Index end) const {
  Member member{asset, listing.first_return(end), {}, {}};
  const Index begin = end - lookback_.window;
  const Index earliest = lookback_.expanding ? 0 : begin;
  // The row before the window says whether the first return in it spans a gap.
  listing.gaps(std::max(earliest - 1, Index{0}), end, member.gaps);
  if (member.gaps.empty() || member.first == end) return member;
  // Learning the habit takes a pass over the window, and a few short gaps are excused without it.
  const Gap& last = member.gaps.back();
  const bool is_away = last.end == end && last.length() > calendar_.max_gap(end - 1);
  const bool is_new = member.first > 0 && member.first >= earliest;
  if (!is_away && !is_new && member.missing_since(begin) <= most_gaps(lookback_)) return member;
  const Index weeks = UniverseSettings::kHabitWeeks * calendar_.week(end - 1);
  const Index from = std::max(std::min(begin, end - weeks), Index{0});
  std::vector<Gap> recent;
  listing.gaps(from, end, recent);
  member.habit = Habit(recent, from, end, calendar_);
  return member;
}

bool Universe::has_company(const Gap& gap) const {
  return gap.length() <= company_[gap.begin] &&
         (gap.length() + 1) / UniverseSettings::kHolidays <= calendar_.max_gap(gap.end - 1);
}

bool Universe::is_halt(const Gap& gap, const Habit& habit) const {
  const Index unusual = gap.length() - habit.closure();
  return unusual > 0 && unusual > calendar_.max_gap(gap.end - 1) && !has_company(gap);
}

std::optional<Absence> Universe::objection(const Member& member, Index end) const {
  if (member.first == end) return Absence::kYoung;
  if (const Gap& last = member.gaps.back(); last.end == end && is_halt(last, member.habit)) {
    return listings_[member.asset].is_stale(end) ? Absence::kStale : Absence::kHalted;
  }
  if (!lookback_.min_coverage) return std::nullopt;
  // A table may open while a market is closed, and a first return needs two prices.
  const Index wait = member.first - start_ - 2 * member.habit.closure();
  if (member.first > end - lookback_.window && wait > calendar_.max_gap(end - 1)) {
    return Absence::kYoung;
  }
  return coverage_objection(member, end);
}

std::optional<Absence> Universe::coverage_objection(const Member& member, Index end) const {
  const Index begin = end - lookback_.window;
  const Index most = most_gaps(lookback_);
  if (member.missing_since(begin) <= most) return std::nullopt;
  Index halted = 0;
  Index scattered = 0;
  for (const Gap& gap : member.gaps) {
    if (gap.end <= std::max(begin, member.first)) continue;
    const Index overdue = std::max(gap.begin + member.habit.spacing() - 1, begin);
    Index unusual = 0;
    for (Index t = overdue; t < gap.end; ++t) {
      if (!member.habit.is_closed(calendar_.slot(t))) ++unusual;
    }
    if (is_halt(gap, member.habit)) {
      halted += rows_since(gap, begin);
    } else if (unusual > 0 && !has_company(gap)) {
      scattered += unusual;
    }
  }
  if (halted > most) return Absence::kHalted;
  const Index holidays = UniverseSettings::kHolidays * std::min(calendar_.max_gap(end - 1), rows_);
  if (halted + scattered - holidays > most) return Absence::kPatchy;
  return std::nullopt;
}

// The row of the price that the first return starts from: the last on which the market was open.
Index Universe::first_price(const Member& member) const {
  Index row = member.first - 1;
  while (row >= 0 && member.first - row <= member.habit.closure() &&
         member.habit.is_closed(calendar_.slot(row))) {
    --row;
  }
  return member.first - row >= member.habit.spacing() ? row : kUnknownRow;
}

void Universe::share_rows(const std::vector<Member>& members, Index begin, Index end,
                          Selection& chosen) const {
  Indices& rows = chosen.rows;
  rows.resize(end - begin);
  std::iota(rows.begin(), rows.end(), begin);
  chosen.from = begin;
  if (members.empty()) return;
  for (const Member& member : members) {
    for (const Gap& gap : member.gaps) {
      std::fill_n(rows.begin() + (std::max(gap.begin, begin) - begin), rows_since(gap, begin), -1);
    }
  }
  rows.erase(std::remove(rows.begin(), rows.end(), -1), rows.end());
  if (rows.empty()) return;
  // The first shared row needs an earlier one with every price, or else it only supplies them.
  for (Index row = rows.front() - 1; row >= begin - 1; --row) {
    const auto has_price = [&](const Member& member) {
      return row < member.first ? row == first_price(member) : member.has_return(row);
    };
    chosen.from = row + 1;
    if (std::all_of(members.begin(), members.end(), has_price)) return;
  }
  chosen.from = rows.front() + 1;
  rows.erase(rows.begin());
}

// Drops the assets with the most gaps until the rest share enough rows.
void Universe::thin_out(std::vector<Member>& members, Index end, Selection& chosen) const {
  const Index begin = end - lookback_.window;
  const auto fewer_gaps = [&](const Member& a, const Member& b) {
    return std::make_pair(a.asset != kFactors, a.missing_since(begin)) <
           std::make_pair(b.asset != kFactors, b.missing_since(begin));
  };
  while (true) {
    share_rows(members, begin, end, chosen);
    const Index plenty = std::max(UniverseSettings::kLeastSharedRows, length(chosen.assets) + 2);
    const Index enough = std::max(Index{2}, std::min((lookback_.window + 1) / 2, plenty));
    if (length(chosen.rows) >= enough) return;
    const auto worst = std::max_element(members.begin(), members.end(), fewer_gaps);
    if (worst == members.end() || worst->asset == kFactors) return;
    chosen.absent.emplace_back(worst->asset, Absence::kSparse);
    chosen.assets.erase(std::find(chosen.assets.begin(), chosen.assets.end(), worst->asset));
    members.erase(worst);
  }
}

void Universe::select(Index end, const Indices& candidates, Selection& chosen) const {
  chosen.assets.clear();
  chosen.absent.clear();
  if (candidates.empty()) fail(Fault::kInput, "the account has no assets");
  const bool by_hand = !lookback_.min_coverage;
  std::vector<Member> members;
  for (const Index asset : candidates) {
    const Listing& listing = listings_[asset];
    std::optional<Absence> absence;
    if (listing.wiped_out < end) {
      absence = Absence::kWorthless;
    } else if (!listing.blanks.empty() || !listing.stale.empty()) {
      Member member = study(listing, asset, end);
      if (by_hand && member.first == end) {
        chosen.assets = {asset};
        fail(Fault::kInput, asset_name(0), " has no return at all; drop it");
      }
      if (!member.gaps.empty()) absence = objection(member, end);
      if (!member.gaps.empty() && !absence) members.push_back(std::move(member));
    }
    if (!absence) {
      chosen.assets.push_back(asset);
    } else if (by_hand || absence == Absence::kStale || absence == Absence::kPatchy) {
      chosen.absent.emplace_back(asset, *absence);
    }
  }
  if (!factors_.blanks.empty()) members.push_back(study(factors_, kFactors, end));
  if (!by_hand) thin_out(members, end, chosen);
  if (chosen.assets.empty()) {
    fail(Fault::kInput, by_hand ? "none of the assets is still trading"
                                : "no asset has a full window of history; shorten the window, "
                                  "lower min_coverage, or start later");
  }
  if (by_hand || lookback_.expanding) {
    share_rows(members, lookback_.expanding ? 0 : end - lookback_.window, end, chosen);
  }
  if (chosen.rows.size() >= 2) return;
  const auto worst = std::max_element(members.begin(), members.end(), [](auto& a, auto& b) {
    return a.missing_since(0) < b.missing_since(0);
  });
  if (worst == members.end() || worst->asset == kFactors) {
    fail(Fault::kInput, "fewer than two rows have every asset and factor; lengthen the window");
  }
  const auto place = std::find(chosen.assets.begin(), chosen.assets.end(), worst->asset);
  fail(Fault::kInput, "fewer than two rows have a return for every asset; drop ",
       asset_name(place - chosen.assets.begin()), ", which has the most gaps");
}

}  // namespace tailfolio
