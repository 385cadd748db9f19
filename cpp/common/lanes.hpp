#pragma once

#include <array>
#include <cstring>

#include "common/types.hpp"

namespace tailfolio {

#if defined(__AVX512F__)
inline constexpr Index kLanes = 8;
#elif defined(__AVX__)
inline constexpr Index kLanes = 4;
#else
inline constexpr Index kLanes = 2;
#endif

// With 32 vector registers a kernel can keep twice the accumulators.
#if defined(__AVX512F__) || defined(__aarch64__)
inline constexpr bool kManyRegisters = true;
#else
inline constexpr bool kManyRegisters = false;
#endif

// One vector register of doubles. Arithmetic, comparisons and ?: work lane by lane.
using Lanes = double __attribute__((vector_size(kLanes * sizeof(double))));

inline Lanes load(const double* source) {
  Lanes value;
  std::memcpy(&value, source, sizeof value);
  return value;
}

inline void store(double* target, Lanes value) { std::memcpy(target, &value, sizeof value); }

inline double sum(Lanes value) {
  return Eigen::internal::predux(Eigen::internal::packet_traits<double>::type(value));
}

// Columns in the tile of `multiply_tile`.
inline constexpr Index kTileVectors = 3;
inline constexpr Index kTileWidth = kTileVectors * kLanes;

template <int Rows>
using Tile = std::array<std::array<Lanes, kTileVectors>, Rows>;

// The inner kernel of a matrix product: tile(r, c) = sum over k < depth of a(r, k) b(k, c), where
// both operands are row-major with the given strides.
template <int Rows>
inline Tile<Rows> multiply_tile(const double* a, Index a_stride, const double* b, Index b_stride,
                                Index depth) {
  Tile<Rows> tile{};
  for (Index k = 0; k < depth; ++k, b += b_stride) {
    const Lanes b0 = load(b);
    const Lanes b1 = load(b + kLanes);
    const Lanes b2 = load(b + 2 * kLanes);
#pragma GCC unroll 8
    for (int r = 0; r < Rows; ++r) {
      const double factor = a[r * a_stride + k];
      tile[r][0] += factor * b0;
      tile[r][1] += factor * b1;
      tile[r][2] += factor * b2;
    }
  }
  return tile;
}

}  // namespace tailfolio
