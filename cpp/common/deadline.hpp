#pragma once

#include <chrono>

#include "common/types.hpp"

namespace tailfolio {

// A number of seconds from now, which may be infinite.
class Deadline {
 public:
  explicit Deadline(double seconds) : seconds_(seconds) {}

  // Whether this share of the time has gone.
  bool passed(double share = 1) const {
    return seconds_ < kInfinity &&
           std::chrono::duration<double>(Clock::now() - start_).count() >= share * seconds_;
  }

 private:
  using Clock = std::chrono::steady_clock;

  double seconds_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace tailfolio
