#include "rolling/listing.hpp"

#include <algorithm>
#include <array>

namespace tailfolio {
namespace {

// A time of the week is closed if it has come this often, and had prices at under this share of
// the rate of the busiest time.
constexpr Index kLeastVisits = 2;
constexpr double kClosedShare = 0.25;

// The lower median of the rows between one price and the next, among `prices` prices.
Index median_spacing(const std::vector<Gap>& gaps, Index first, Index last, Index prices) {
  Indices waits;
  for (const Gap& gap : gaps) {
    if (gap.begin > first && gap.end <= last) waits.push_back(gap.length() + 1);
  }
  const Index steps = prices - 1;
  const Index rank = (steps - 1) / 2 - (steps - length(waits));
  if (steps < 2 || rank < 0) return 1;
  std::nth_element(waits.begin(), waits.begin() + rank, waits.end());
  return waits[rank];
}

}  // namespace

void Listing::gaps(Index from, Index now, std::vector<Gap>& found) const {
  found.clear();
  auto blank = std::partition_point(blanks.begin(), blanks.end(),
                                    [&](const Gap& gap) { return gap.end <= from; });
  for (; blank != blanks.end() && blank->begin < now; ++blank) {
    found.push_back({blank->begin, std::min(blank->end, now)});
  }
  const Index count = length(found);
  for (const StaleRun& run : stale) {
    if (run.known <= now && run.end > from) found.push_back({run.begin, std::min(run.end, now)});
  }
  if (length(found) == count) return;
  std::inplace_merge(found.begin(), found.begin() + count, found.end(),
                     [](const Gap& a, const Gap& b) { return a.begin < b.begin; });
  auto kept = found.begin();
  for (const Gap& gap : found) {
    if (gap.begin > kept->end) *++kept = gap;
    kept->end = std::max(kept->end, gap.end);
  }
  found.erase(kept + 1, found.end());
}

Index Listing::first_return(Index now) const {
  Index first = !blanks.empty() && blanks.front().begin == 0 ? blanks.front().end : 0;
  if (!stale.empty() && stale.front().begin == first && stale.front().known <= now) {
    first = stale.front().end;
  }
  return std::min(first, now);
}

bool Listing::is_stale(Index now) const {
  return std::any_of(stale.begin(), stale.end(),
                     [&](const StaleRun& run) { return run.known <= now && now <= run.end; });
}

Habit::Habit(const std::vector<Gap>& gaps, Index from, Index now, const Calendar& calendar) {
  if (gaps.empty()) return;
  // The rows before the first price and after the last say nothing of what is usual.
  const Index first = gaps.front().begin <= from ? gaps.front().end : from;
  const Index last = gaps.back().end == now ? gaps.back().begin - 1 : now - 1;
  std::array<Index, Calendar::kSlots> visits{};
  std::array<Index, Calendar::kSlots> priced{};
  Index prices = 0;
  auto gap = gaps.begin();
  for (Index t = first; t <= last; ++t) {
    while (gap != gaps.end() && gap->end <= t) ++gap;
    const Index slot = calendar.slot(t);
    const Index has_price = gap == gaps.end() || t < gap->begin ? 1 : 0;
    ++visits[slot];
    priced[slot] += has_price;
    prices += has_price;
  }
  spacing_ = median_spacing(gaps, first, last, prices);
  const Index week = calendar.week(now - 1);
  const auto rate = [&](Index slot) {
    return static_cast<double>(priced[slot]) / static_cast<double>(visits[slot]);
  };
  double busiest = 0;
  for (Index slot = 0; slot < Calendar::kSlots && week > 1; ++slot) {
    if (visits[slot] >= kLeastVisits) busiest = std::max(busiest, rate(slot));
  }
  for (Index slot = 0; slot < Calendar::kSlots; ++slot) {
    closed_[slot] = visits[slot] >= kLeastVisits && rate(slot) < kClosedShare * busiest;
  }
  for (Index t = std::max(now - week, Index{0}); t < now; ++t) {
    if (closed_[calendar.slot(t)]) ++closure_;
  }
  closure_ = std::max(closure_, spacing_ - 1);
}

}  // namespace tailfolio
