#include "common/wide_gram.hpp"

#include <algorithm>

#include "common/lanes.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

constexpr int kGramStep = kManyRegisters ? 8 : 4;  // columns whose sums fill the registers
constexpr Index kSlabRows = 336;                   // those columns then stay in the L1 cache
constexpr Index kGramBand = 48;

// A band of columns times d, for a slab of rows. It is held transposed, in tiles, so that each row
// of a tile fills the vector lanes.
class ScaledBand {
 public:
  ScaledBand(const Matrix& x, Index begin, Index end)
      : x_(x),
        begin_(begin),
        end_(end),
        tiles_(Matrix::Zero(kTileWidth * kSlabRows, kGramBand / kTileWidth)) {}

  void load_slab(const double* d, Index top, double unit, Vector& first) {
    top_ = top;
    depth_ = std::min(kSlabRows, x_.rows() - top);
    for (Index i = begin_; i < end_; ++i) {
      const double* column = &x_(top, i);
      double* target = &tiles_((i - begin_) % kTileWidth, (i - begin_) / kTileWidth);
      for (Index t = 0; t < depth_; ++t) target[t * kTileWidth] = column[t] * d[top + t];
      first[i] +=
          unit * x_.col(i).segment(top, depth_).dot(Eigen::Map<const Vector>(d + top, depth_));
    }
  }

  // Adds its products with `Count` columns from j on.
  template <int Count>
  [[gnu::noinline]] void add_products(Index j, double scale, Matrix& second) const {
    for (Index i = begin_; i < end_; i += kTileWidth) {
      if (i + kTileWidth <= j) continue;
      const Tile<Count> sums = multiply_tile<Count>(
          &x_(top_, j), x_.rows(), &tiles_(0, (i - begin_) / kTileWidth), kTileWidth, depth_);
      const Index height = std::min(kTileWidth, end_ - i);
#pragma GCC unroll 8
      for (int c = 0; c < Count; ++c) {
        std::array<double, kTileWidth> column;
#pragma GCC unroll 3
        for (Index v = 0; v < kTileVectors; ++v) store(&column[v * kLanes], scale * sums[c][v]);
        double* target = &second(i, j + c);
#pragma omp simd
        for (Index k = 0; k < height; ++k) target[k] += column[k];
      }
    }
  }

 private:
  const Matrix& x_;
  Index begin_, end_, top_ = 0, depth_ = 0;
  Matrix tiles_;
};

}  // namespace

void add_wide_moments(const Matrix& x, const double* d, Index count, double unit, Vector& first,
                      Matrix& second) {
  const Index bands = (count + kGramBand - 1) / kGramBand;
  parallel_for(bands, true, [&](Index task) {
    const Index begin = (bands - 1 - task) * kGramBand;  // the longest rows first
    const Index end = std::min(begin + kGramBand, count);
    ScaledBand band(x, begin, end);
    for (Index top = 0; top < x.rows(); top += kSlabRows) {
      band.load_slab(d, top, unit, first);
      Index j = 0;
      for (; j + kGramStep <= end; j += kGramStep)
        band.add_products<kGramStep>(j, square(unit), second);
      for (; j < end; ++j) band.add_products<1>(j, square(unit), second);
    }
  });
}

}  // namespace tailfolio
