#pragma once

#include <array>
#include <cstdint>
#include <cstring>

#include "common/random.hpp"
#include "kurtosis/lane_math.hpp"

namespace tailfolio {

// A SplitMix64 stream in each lane, keyed by the seed and the path's number alone.
class LaneNoise {
 public:
  void reset(std::uint64_t seed, Index first_path) {
    const std::uint64_t key = RandomStream(seed).bits();
    for (Index lane = 0; lane < kLanes; ++lane) {
      counters_[lane] = RandomStream(key + static_cast<std::uint64_t>(first_path + lane)).bits();
    }
  }

  Lanes exponential() { return -logarithm(uniform(bits())); }

  // Two independent standard normals, by Box and Muller's transform.
  std::array<Lanes, 2> normals() {
    const Lanes radius = square_root(2 * exponential());
    // Sine and cosine of a quarter of the angle come from short series, good to 1e-11.
    const Lanes t = (uniform(bits()) - 0.5) * (kPi / 2);
    const Lanes q = t * t;
    Lanes sine = Lanes{} + 1;
    Lanes cosine = sine;
#pragma GCC unroll 6
    for (int k = 12; k > 0; k -= 2) {
      sine = 1 - sine * (q * (1.0 / (k * (k + 1))));
      cosine = 1 - cosine * (q * (1.0 / (k * (k - 1))));
    }
    sine *= t;
    const Lanes half_sine = 2 * sine * cosine;
    const Lanes half_cosine = 1 - 2 * sine * sine;
    return {radius * 2 * half_sine * half_cosine, radius * (1 - 2 * half_sine * half_sine)};
  }

 private:
  using Bits = std::uint64_t __attribute__((vector_size(sizeof(Lanes))));

  // In the open interval (0, 1): the bits fill the fraction of a number from one to two.
  static Lanes uniform(Bits bits) {
    bits = (bits >> 12U) | 0x3FF0000000000001U;
    Lanes value;
    std::memcpy(&value, &bits, sizeof value);
    return value - 1;
  }

  Bits bits() {
    Bits z = counters_ += 0x9E3779B97F4A7C15U;
    z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9U;
    z = (z ^ (z >> 27U)) * 0x94D049BB133111EBU;
    return z ^ (z >> 31U);
  }

  Bits counters_{};
};

}  // namespace tailfolio
