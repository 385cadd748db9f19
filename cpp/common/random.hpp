#pragma once

#include <cstdint>

namespace tailfolio {

// SplitMix64: a counter-based stream, the same on every platform.
class RandomStream {
 public:
  explicit RandomStream(std::uint64_t seed) : counter_(seed) { counter_ = bits(); }

  std::uint64_t bits() {
    std::uint64_t z = counter_ += 0x9E3779B97F4A7C15U;
    z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9U;
    z = (z ^ (z >> 27U)) * 0x94D049BB133111EBU;
    return z ^ (z >> 31U);
  }

  // In the open interval (0, 1).
  double uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }

 private:
  std::uint64_t counter_;
};

}  // namespace tailfolio
