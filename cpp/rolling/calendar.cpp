#include "rolling/calendar.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tailfolio {
namespace {

constexpr Index kDaysInWeek = 7;
constexpr double kDaysInQuarter = 91;

}  // namespace

Calendar::Calendar(Vector days, std::optional<Index> max_gap)
    : days_(std::move(days)), max_gap_(max_gap) {}

Index Calendar::week(Index row) const {
  if (days_.size() == 0) return kDaysInWeek;
  if (row == 0) return 0;
  const double* days = days_.data();
  const Index from = std::lower_bound(days, days + row - 1, days[row] - kDaysInQuarter) - days;
  const double weeks = (days[row] - days[from]) / kDaysInWeek;
  // A half rounds down, so that fortnightly rows have no week.
  return static_cast<Index>(std::ceil(static_cast<double>(row - from) / weeks - 0.55));
}

Index Calendar::max_gap(Index row) const {
  if (max_gap_) return *max_gap_;
  return days_.size() == 0 ? 0 : week(row);
}

Index Calendar::slot(Index row) const {
  if (days_.size() == 0) return row % kDaysInWeek;
  constexpr double kSlotsInDay = 48;
  constexpr double kRounding = 1e-6;
  const auto count = static_cast<Index>(std::floor(days_[row] * kSlotsInDay + kRounding));
  return (count % kSlots + kSlots) % kSlots;
}

}  // namespace tailfolio
