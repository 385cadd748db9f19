#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <type_traits>
#include <utility>

#include "common/lanes.hpp"
#include "common/parallel.hpp"
#include "common/wide_gram.hpp"

// The two products that cost N^2 operations for each row of a sample X, in either precision. The
// columns of X are padded with zeros to whole tiles.
namespace tailfolio {

// A pass that reads each entry once is shared among threads if it has more entries than this.
inline constexpr Index kThreadedPass = 200'000;

using Singles = float __attribute__((vector_size(sizeof(Lanes))));

inline Singles load(const float* source) {
  Singles value;
  std::memcpy(&value, source, sizeof value);
  return value;
}

inline void store(float* target, Singles value) { std::memcpy(target, &value, sizeof value); }

inline float sum(Singles value) {
  return Eigen::internal::predux(Eigen::internal::packet_traits<float>::type(value));
}

template <class Scalar>
class RowKernels {
 public:
  using Table = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
  using Register = decltype(load(std::declval<const Scalar*>()));
  using TileColumn = std::array<Register, kTileVectors>;
  static constexpr Index kWidth = sizeof(Register) / sizeof(Scalar);
  static constexpr Index kTileRows = kTileVectors * kWidth;

  static Index padded_length(Index rows) {
    constexpr Index kPage = 4096 / sizeof(Scalar);  // columns so far apart share cache sets
    const Index length = (rows + kTileRows - 1) / kTileRows * kTileRows;
    return length % kPage == 0 ? length + kTileRows : length;
  }

  // On the chosen columns of X = unit x, adds X' d to `first`, and X' diag(d) X to the lower
  // triangle of `second`. The entries next to that triangle are spoilt.
  static void add_moments(const Table& x, const Scalar* d, const Indices& columns, double unit,
                          Vector& first, Matrix& second) {
    if constexpr (std::is_same_v<Scalar, double>) {
      if (length(columns) >= kWideGram && columns == all_indices(length(columns))) {
        add_wide_moments(x, d, length(columns), unit, first, second);
        return;
      }
    }
    const auto add_block = [&](Index block) {
      for (Index top = 0; top < x.rows(); top += kGramRows) {
        add_gram_block(x, d, columns, top, block * kGramColumns, unit, first, second);
      }
    };
    parallel_for((length(columns) + kGramColumns - 1) / kGramColumns,
                 is_large(x.rows(), length(columns)), std::cref(add_block));
  }

  // Forms Y = X upper - shift' a tile of rows at a time. `term(top, j, v, y)` is handed register v
  // of the tile at row `top` in column j of Y, and `finish(top, totals)` the terms' sums over j.
  template <class Term, class Finish>
  static void sum_whitened(const Table& x, const Table& upper, const Scalar* shift,
                           const Term& term, const Finish& finish) {
    constexpr int kStep = kManyRegisters ? 8 : 4;  // columns of Y at once
    const auto sum_tiles = [&](Index task) {
      const Index n = x.cols();
      const Index end = std::min((task + 1) * kTaskRows, x.rows());
      for (Index top = task * kTaskRows; top < end; top += kTileRows) {
        TileColumn totals{};
        Index j = 0;
        for (; j < n % 4; ++j) add_terms<1>(x, upper, shift, top, j, term, totals);
        for (; j < n % kStep; j += 4) add_terms<4>(x, upper, shift, top, j, term, totals);
        for (; j < n; j += kStep) add_terms<kStep>(x, upper, shift, top, j, term, totals);
        finish(top, totals);
      }
    };
    parallel_for((x.rows() + kTaskRows - 1) / kTaskRows, is_large(x.rows(), x.cols()),
                 std::cref(sum_tiles));
  }

 private:
  static constexpr Index kGramRows = 1008;  // whole tiles; four scaled columns fit the L1 cache
  static constexpr Index kGramColumns = 384 / sizeof(Scalar);  // a block of this many stays in L2
  static constexpr int kSide = kManyRegisters ? 4 : 3;
  static constexpr Index kTaskRows = 4 * kTileRows;
  using Columns = std::array<const Scalar*, kSide>;
  using DotTile = std::array<std::array<Scalar, kSide>, kSide>;

  static bool is_large(Index rows, Index cols) {
    constexpr Index kParallelFlops = 20'000'000;
    return rows * cols * cols > kParallelFlops;
  }

  // `left` holds its columns' registers in turn. Inlined, this loop runs out of registers. It also
  // fetches the column `ahead`, which would otherwise keep the next tiles waiting.
  [[gnu::noinline]] static DotTile dot_tile(const Register* left, const Columns& right,
                                            const Scalar* ahead, Index depth) {
    std::array<std::array<Register, kSide>, kSide> dots{};
    for (Index t = 0; t < depth; t += kWidth, left += kSide) {
      __builtin_prefetch(ahead + t, 0, 2);
#pragma GCC unroll 4
      for (int b = 0; b < kSide; ++b) {
        const Register entries = load(right[b] + t);
#pragma GCC unroll 4
        for (int a = 0; a < kSide; ++a) dots[b][a] += left[a] * entries;
      }
    }
    DotTile sums;
#pragma GCC unroll 4
    for (int b = 0; b < kSide; ++b) {
#pragma GCC unroll 4
      for (int a = 0; a < kSide; ++a) sums[b][a] = sum(dots[b][a]);
    }
    return sums;
  }

  // Writes the columns times d to `scaled`, as dot_tile takes them, and their sums to `totals`.
  // While they are in registers it can also find the lower half of their own tile.
  template <bool WithTile>
  [[gnu::noinline]] static DotTile scale_columns(const Columns& columns, const Scalar* d,
                                                 Index depth, Register* scaled,
                                                 std::array<Scalar, kSide>& totals) {
    const Columns from = columns;
    std::array<Register, kSide> sums{};
    std::array<std::array<Register, kSide>, kSide> dots{};
    for (Index t = 0; t < depth; t += kWidth, scaled += kSide) {
      const Register weights = load(d + t);
      std::array<Register, kSide> entries;
#pragma GCC unroll 4
      for (int a = 0; a < kSide; ++a) {
        entries[a] = load(from[a] + t);
        const Register product = scaled[a] = entries[a] * weights;
        sums[a] += product;
#pragma GCC unroll 4
        for (int b = 0; b <= a; ++b) {
          if constexpr (WithTile) dots[b][a] += product * entries[b];
        }
      }
    }
    DotTile tile{};
#pragma GCC unroll 4
    for (int a = 0; a < kSide; ++a) {
      totals[a] = sum(sums[a]);
#pragma GCC unroll 4
      for (int b = 0; b <= a; ++b) {
        if constexpr (WithTile) tile[b][a] = sum(dots[b][a]);
      }
    }
    return tile;
  }

  // Adds the rows from `top` on to the block of columns that starts at `begin`.
  static void add_gram_block(const Table& x, const Scalar* d, const Indices& columns, Index top,
                             Index begin, double unit, Vector& first, Matrix& second) {
    const Index count = length(columns);
    const Index depth = std::min(kGramRows, x.rows() - top);
    const auto columns_from = [&](Index j) {
      Columns starts;
      for (Index b = 0; b < kSide; ++b) starts[b] = &x(top, columns[std::min(j + b, count - 1)]);
      return starts;
    };
    std::array<Register, kSide * kGramRows / kWidth> scaled;
    for (Index i = begin; i < count; i += kSide) {
      const Columns left = columns_from(i);
      const Columns next = columns_from(i + kSide);
      const Index height = std::min<Index>(kSide, count - i);
      const auto add_tile = [&](Index j, const DotTile& dots) {
        if (height == kSide) {  // a loop of known length is a single vector operation
          for (Index b = 0; b < kSide; ++b) {
            double* target = &second(i, j + b);
#pragma omp simd
            for (Index a = 0; a < kSide; ++a) target[a] += unit * unit * dots[b][a];
          }
          return;
        }
        for (Index b = 0; b < kSide && j + b < count; ++b) {
          for (Index a = 0; a < height; ++a) second(i + a, j + b) += unit * unit * dots[b][a];
        }
      };
      std::array<Scalar, kSide> totals;
      if (i < begin + kGramColumns) {
        add_tile(i, scale_columns<true>(left, d + top, depth, scaled.data(), totals));
      } else {
        scale_columns<false>(left, d + top, depth, scaled.data(), totals);
      }
      for (Index a = 0; a < height && begin == 0; ++a) first[i + a] += unit * totals[a];
      for (Index j = begin; j < std::min(begin + kGramColumns, i); j += kSide) {
        add_tile(j, dot_tile(scaled.data(), columns_from(j), next[j / kSide % kSide], depth));
      }
    }
  }

  // Adds the terms of columns [first, first + Count) of Y.
  template <int Count, class Term>
  [[gnu::always_inline]] static void add_terms(const Table& x, const Table& upper,
                                               const Scalar* shift, Index top, Index first,
                                               const Term& term, TileColumn& totals) {
    const Index stride = x.rows();
    const Index n = x.cols();
    const Scalar* column = &x(top, 0);
    const Scalar* factors = &upper(0, first);
    std::array<TileColumn, Count> y{};
    const auto add_column = [&](int from) __attribute__((always_inline)) {
#pragma GCC unroll 8
      for (int c = from; c < Count; ++c) {
#pragma GCC unroll 3
        for (Index v = 0; v < kTileVectors; ++v)
          y[c][v] += factors[c * n] * load(column + v * kWidth);
      }
      column += stride;
      ++factors;
    };
    for (Index k = 0; k < first; ++k) add_column(0);
#pragma GCC unroll 8
    for (int c = 0; c < Count; ++c) {
#pragma GCC unroll 3
      for (Index v = 0; v < kTileVectors; ++v) __builtin_prefetch(column + kTileRows + v * kWidth);
      add_column(c);
    }
    const Term add = term;
#pragma GCC unroll 8
    for (int c = 0; c < Count; ++c) {
      const Scalar offset = shift[first + c];
#pragma GCC unroll 3
      for (Index v = 0; v < kTileVectors; ++v)
        totals[v] += add(top, first + c, v, y[c][v] - offset);
    }
  }
};

}  // namespace tailfolio
