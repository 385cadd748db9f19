// The Cholesky factor and its inverse. Both come down to solving X L' = B, in which the rows of X
// are independent: a tile of them fills the vector lanes, and the tiles are shared among threads.
#include <algorithm>
#include <cmath>

#include "common/lanes.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

constexpr Index kSmallFactor = 40;      // up to this size tiles cost more than they save
constexpr Index kThreadedFactor = 256;  // and so do threads
constexpr Index kFactorBand = 48;       // columns finished between two meetings of the threads
constexpr Index kSolvedColumns = std::max(kLanes, Index{3});  // at once; it divides a tile

bool factorise_columns(MatrixBlock& a) {
  const Index n = a.rows();
  for (Index j = 0; j < n; ++j) {
    auto column = a.col(j).tail(n - j);
    if (j > 0) column.noalias() -= a.bottomLeftCorner(n - j, j) * a.row(j).head(j).transpose();
    if (!(column[0] > 0 && column[0] < kInfinity)) return false;
    column *= 1 / std::sqrt(column[0]);
  }
  return true;
}

// At most a tile's column of them.
void copy_entries(const double* source, Index count, double* target) {
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) store(target + i, load(source + i));
  for (; i < count; ++i) target[i] = source[i];
}

// A lower triangle, held as tiles of rows that each lie together in memory, column after column.
// A tile is known by its top row. The identity pads the last.
class TiledTriangle {
 public:
  explicit TiledTriangle(const MatrixView& a)
      : size_(a.rows()),
        padded_((size_ + kTileWidth - 1) / kTileWidth * kTileWidth),
        values_(padded_ * (padded_ + kTileWidth) / 2) {
    for_tiles_from(0, [&](Index top) {
      const Index rows = height(top);
      const Index whole = rows == kTileWidth ? top : 0;
      double* x = tile(top);
      std::fill(x + whole * kTileWidth, x + (top + kTileWidth) * kTileWidth, 0.0);
      for (Index j = 0; j < top + kTileWidth; ++j, x += kTileWidth) {
        const Index first = std::max(j - top, Index{0});
        if (j < size_) {
          copy_entries(a.col(j).data() + top + first, rows - first, x + first);
        } else {
          x[first] = 1;
        }
      }
    });
  }

  // Becomes its Cholesky factor, or returns the first column whose pivot is at most `tolerance` of
  // its diagonal entry. Otherwise -1.
  Index factorise(double tolerance) {
    for (Index first = 0; first < size_; first += kFactorBand) {
      const Index last = std::min(first + kFactorBand, size_);
      for (Index top = first; top < last; top += kTileWidth) {
        substitute(tile(top), 0, first, top);
        if (const Index failed = factorise_corner(top, tolerance); failed >= 0) return failed;
      }
      for_tiles_from(last, [&](Index top) { substitute(tile(top), 0, first, last); });
    }
    return -1;
  }

  void write(MatrixBlock& a) {
    for_tiles_from(0, [&](Index top) {
      for (Index j = 0; j < top + height(top); ++j) {
        const Index first = std::max(j - top, Index{0});
        copy_entries(tile(top) + j * kTileWidth + first, height(top) - first, &a(top + first, j));
      }
    });
  }

  void invert_transposed(Matrix& upper) {
    upper.resize(size_, size_);
    for_tiles_from(0, [&](Index top) {
      Matrix rows = Matrix::Zero(kTileWidth, padded_);
      for (Index i = 0; i < kTileWidth; ++i) rows(i, top + i) = 1;
      substitute(rows.data(), top, top, size_);
      for (Index j = 0; j < size_; ++j) copy_entries(&rows(0, j), height(top), &upper(top, j));
    });
  }

 private:
  double* tile(Index top) { return &values_[top * (top + kTileWidth) / 2]; }
  Index height(Index top) const { return std::min(kTileWidth, size_ - top); }

  template <class Work>
  void for_tiles_from(Index first, const Work& work) const {
    if (size_ <= kThreadedFactor) {
      for (Index top = first; top < size_; top += kTileWidth) work(top);
    } else if (first < size_) {
      parallel_for((padded_ - first) / kTileWidth, true,
                   [&](Index k) { work(first + k * kTileWidth); });
    }
  }

  // Subtracts from `Count` columns of the tile x, starting at j, their part of X L' in columns
  // [from, to). Column k of x meets row j of L in `factors[k kTileWidth]`.
  template <int Count>
  [[gnu::noinline]] static void eliminate(double* x, Index j, const double* factors, Index from,
                                          Index to) {
    Tile<Count> known{};
    for (Index k = from * kTileWidth; k < to * kTileWidth; k += kTileWidth) {
#pragma GCC unroll 8
      for (int c = 0; c < Count; ++c) {
#pragma GCC unroll 3
        for (Index v = 0; v < kTileVectors; ++v)
          known[c][v] += factors[k + c] * load(x + k + v * kLanes);
      }
    }
#pragma GCC unroll 8
    for (int c = 0; c < Count; ++c) {
#pragma GCC unroll 3
      for (Index v = 0; v < kTileVectors; ++v) {
        double* target = x + (j + c) * kTileWidth + v * kLanes;
        store(target, load(target) - known[c][v]);
      }
    }
  }

  static void scale_column(double* x, Index j, double factor) {
    for (Index i = j * kTileWidth; i < (j + 1) * kTileWidth; i += kLanes) {
      store(x + i, factor * load(x + i));
    }
  }

  const double* row(Index j) { return tile(j - j % kTileWidth) + j % kTileWidth; }

  // Solves X L' = B in place for columns [first, last) of a tile that is zero before column `from`.
  void substitute(double* x, Index from, Index first, Index last) {
    for (Index block = first; block < last; block += kSolvedColumns) {
      eliminate<kSolvedColumns>(x, block, row(block), from, block);
      for (Index j = block; j < std::min(block + kSolvedColumns, last); ++j) {
        eliminate<1>(x, j, row(j), block, j);
        scale_column(x, j, 1 / row(j)[j * kTileWidth]);
      }
    }
  }

  // The same for the tile's own columns, where the pivots are still to be found. It spoils the
  // entries above the diagonal.
  Index factorise_corner(Index top, double tolerance) {
    double* x = tile(top);
    std::array<double, kTileWidth> floors;
    for (Index i = 0; i < kTileWidth; ++i) floors[i] = tolerance * x[(top + i) * kTileWidth + i];
    for (Index block = top; block < top + height(top); block += kSolvedColumns) {
      eliminate<kSolvedColumns>(x, block, row(block), 0, block);
      for (Index j = block; j < std::min(block + kSolvedColumns, size_); ++j) {
        eliminate<1>(x, j, row(j), block, j);
        const double pivot = row(j)[j * kTileWidth];
        if (!(pivot > floors[j - top])) return j;
        scale_column(x, j, 1 / std::sqrt(pivot));
      }
    }
    return -1;
  }

  Index size_, padded_;
  Vector values_;
};

}  // namespace

bool cholesky(MatrixBlock a) {
  if (a.rows() <= kSmallFactor) return factorise_columns(a);
  TiledTriangle factor(a);
  if (factor.factorise(0) >= 0) return false;
  factor.write(a);
  return true;
}

Index first_dependent_column(const Matrix& a, double tolerance) {
  return TiledTriangle(a).factorise(tolerance);
}

void invert_transposed(const MatrixView& lower, Matrix& upper) {
  const Index n = lower.rows();
  if (n > kSmallFactor) {
    TiledTriangle(lower).invert_transposed(upper);
    return;
  }
  upper.setZero(n, n);
  for (Index j = 0; j < n; ++j) {
    const double inverse = 1 / lower(j, j);
    upper.col(j).head(j).noalias() =
        -inverse * upper.topLeftCorner(j, j) * lower.row(j).head(j).transpose();
    upper(j, j) = inverse;
  }
}

}  // namespace tailfolio
