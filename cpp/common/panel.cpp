#include "common/panel.hpp"

#include <algorithm>
#include <array>

#include "common/lanes.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

constexpr Index kGramRows = 42 * Index{24};  // whole tiles; four scaled columns fill the L1 cache
constexpr Index kGramColumns = 48;           // a block of this many stays in L2
constexpr int kGramLeft = kManyRegisters ? 4 : 3;
constexpr int kGramRight = kManyRegisters ? 4 : 3;
constexpr double kParallelFlops = 2e7;

Index padded_length(Index rows) {
  const Index length = (rows + kTileWidth - 1) / kTileWidth * kTileWidth;
  return length % 512 == 0 ? length + kTileWidth : length;  // or columns would share cache sets
}

using DotTile = std::array<std::array<Lanes, kGramRight>, kGramLeft>;

DotTile dot_tile(const double* left, const std::array<const double*, kGramRight>& right,
                 Index depth) {
  DotTile dots{};
  for (Index t = 0; t < depth; t += kLanes) {
#pragma GCC unroll 4
    for (int b = 0; b < kGramRight; ++b) {
      const Lanes x = load(right[b] + t);
#pragma GCC unroll 4
      for (int a = 0; a < kGramLeft; ++a) dots[a][b] += load(left + a * kGramRows + t) * x;
    }
  }
  return dots;
}

// Adds rows [top, top + depth) to the lower triangle of `out`, in one block of its columns.
void add_gram_block(const Matrix& x, const Vector& d, const Indices& columns, Index top,
                    Index depth, Index first, Matrix& out) {
  const Index count = length(columns);
  const auto column = [&](Index j) { return &x(top, columns[std::min(j, count - 1)]); };
  alignas(Lanes) std::array<double, kGramLeft * kGramRows> scaled;
  for (Index i = first; i < count; i += kGramLeft) {
    for (Index a = 0; a < kGramLeft; ++a) {
      const double* source = column(i + a);
      const double* weights = d.data() + top;
      for (Index t = 0; t < depth; t += kLanes) {
        store(&scaled[a * kGramRows + t], load(source + t) * load(weights + t));
      }
    }
    const Index last = std::min({first + kGramColumns, i + kGramLeft, count});
    for (Index j = first; j < last; j += kGramRight) {
      std::array<const double*, kGramRight> right{};
      for (Index b = 0; b < kGramRight; ++b) right[b] = column(j + b);
      const DotTile dots = dot_tile(scaled.data(), right, depth);
      for (Index b = 0; b < kGramRight && j + b < last; ++b) {
        for (Index a = 0; a < kGramLeft && i + a < count; ++a) out(i + a, j + b) += sum(dots[a][b]);
      }
    }
  }
}

template <int Rows>
void add_squared_rows(const Matrix& upper, const Vector& shift, Index first, const Matrix& x,
                      Index top, std::array<Lanes, kTileVectors>& total) {
  const Tile<Rows> tile =
      multiply_tile<Rows>(&upper(0, first), upper.rows(), &x(top, 0), x.rows(), first + Rows);
#pragma GCC unroll 4
  for (int r = 0; r < Rows; ++r) {
#pragma GCC unroll 3
    for (Index v = 0; v < kTileVectors; ++v) {
      const Lanes deviation = tile[r][v] - shift[first + r];
      total[v] += deviation * deviation;
    }
  }
}

}  // namespace

void Panel::reset(Index rows, Index cols) {
  rows_ = rows;
  values_.setZero(padded_length(rows), cols);
  weigh({});
}

void Panel::weigh(const Vector& weights) {
  weighted_ = weights.size() > 0;
  probabilities_.setZero(padded_rows());
  if (weighted_) {
    probabilities_.head(rows_) = weights / weights.sum();
  } else {
    probabilities_.head(rows_).setConstant(1 / static_cast<double>(rows_));
  }
}

void Panel::assign_centred(const MatrixView& table, const Indices& rows, const Indices& columns,
                           Vector& mean, const Vector& weights) {
  rows_ = length(rows);
  values_.resize(padded_length(rows_), length(columns));
  values_.bottomRows(padded_rows() - rows_).setZero();
  weigh(weights);
  mean.resize(cols());
  const bool contiguous = rows.back() - rows.front() + 1 == rows_;
  for (Index j = 0; j < cols(); ++j) {
    const auto source = table.col(columns[j]);
    const double origin = source[rows.front()];
    auto target = column(j).array();
    if (contiguous) {
      target = source.segment(rows.front(), rows_).array() - origin;
    } else {
      for (Index t = 0; t < rows_; ++t) target[t] = source[rows[t]] - origin;
    }
    const double offset = weighted_ ? values_.col(j).dot(probabilities_) : target.mean();
    target -= offset;
    mean[j] = origin + offset;
  }
}

void Panel::multiply(const Vector& w, Vector& out) const {
  out.setZero(padded_rows());
  std::array<Index, 4> held{};
  std::size_t count = 0;
  const auto term = [&](std::size_t k) { return w[held[k]] * values_.col(held[k]); };
  for (Index j = 0; j < cols(); ++j) {
    if (w[j] == 0) continue;
    held[count++] = j;
    if (count == held.size()) {
      out += term(0) + term(1) + term(2) + term(3);
      count = 0;
    }
  }
  for (std::size_t k = 0; k < count; ++k) out += term(k);
}

void Panel::multiply_transposed(const Vector& v, Eigen::Ref<Vector> out) const {
  out.noalias() = values_.transpose() * v;
}

void Panel::weighted_gram(const Vector& d, const Indices& columns, Matrix& out) const {
  const Index count = length(columns);
  out.setZero(count, count);
  const auto fill_block = [&](Index block) {
    for (Index top = 0; top < padded_rows(); top += kGramRows) {
      const Index depth = std::min(kGramRows, padded_rows() - top);
      add_gram_block(values_, d, columns, top, depth, block * kGramColumns, out);
    }
  };
  parallel_for((count + kGramColumns - 1) / kGramColumns,
               static_cast<double>(rows_ * count * count) > kParallelFlops, std::cref(fill_block));
  mirror_lower(out);
}

void Panel::second_moments(Matrix& out) const {
  weighted_gram(probabilities_, all_indices(cols()), out);
}

void Panel::squared_distances(const Matrix& upper, const Vector& shift, Vector& out) const {
  constexpr Index kStep = 4;
  out.resize(padded_rows());
  const auto fill_tile = [&](Index tile) {
    const Index top = tile * kTileWidth;
    std::array<Lanes, kTileVectors> total{};
    Index first = 0;
    for (; first < cols() % kStep; ++first) {
      add_squared_rows<1>(upper, shift, first, values_, top, total);
    }
    for (; first < cols(); first += kStep) {
      add_squared_rows<kStep>(upper, shift, first, values_, top, total);
    }
    for (Index v = 0; v < kTileVectors; ++v) store(&out[top + v * kLanes], total[v]);
  };
  const Index tiles = padded_rows() / kTileWidth;
  if (static_cast<double>(rows_ * cols() * cols()) > kParallelFlops) {
    parallel_for(tiles, true, std::cref(fill_tile));
  } else {
    for (Index tile = 0; tile < tiles; ++tile) fill_tile(tile);
  }
}

}  // namespace tailfolio
