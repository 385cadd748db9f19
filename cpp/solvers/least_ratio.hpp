#pragma once

#include <array>
#include <utility>

#include "common/lanes.hpp"

namespace tailfolio {

// first, first + 1, ...
inline Lanes item_numbers(Index first) {
  static constexpr std::array<double, 8> kOffsets{0, 1, 2, 3, 4, 5, 6, 7};
  return load(kOffsets.data()) + static_cast<double>(first);
}

// The least of some ratios, offered a register at a time: which item wins is too irregular for
// branches. Each ratio has a tag, and among equals the smallest tag wins.
class LeastRatio {
 public:
  explicit LeastRatio(double to_beat)
      : tops_(Lanes{} + to_beat), bottoms_(Lanes{} + 1), tags_(Lanes{} - 1) {}

  // No bottom is negative. One that is zero, under a top that is not negative, never wins.
  void offer(Lanes tops, Lanes bottoms, Lanes tags) {
    const Lanes theirs = tops * bottoms_;
    const Lanes ours = tops_ * bottoms;
    tops_ = theirs < ours ? tops : tops_;
    bottoms_ = theirs < ours ? bottoms : bottoms_;
    tags_ = theirs < ours ? tags : tags_;
  }

  // The ratio and its tag, which is -1 if nothing has beaten the start.
  std::pair<double, Index> winner() const {
    const Lanes ratios = tops_ / bottoms_;
    const double ratio = least_lane(ratios);
    return {ratio, static_cast<Index>(least_lane(ratios > ratio ? Lanes{} + kInfinity : tags_))};
  }

 private:
  static double least_lane(Lanes x) {
    return Eigen::internal::predux_min(Eigen::internal::packet_traits<double>::type(x));
  }

  Lanes tops_, bottoms_, tags_;
};

}  // namespace tailfolio
