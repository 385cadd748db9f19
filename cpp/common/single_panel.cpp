#include "common/single_panel.hpp"

#include <cmath>

#include "common/column_bands.hpp"
#include "common/row_kernels.hpp"

namespace tailfolio {
namespace {

using SingleKernels = RowKernels<float>;
constexpr Index kSingleTile = SingleKernels::kTileRows;

// target = factor * source. What is negligible goes, since subnormal products are slow.
void narrow(const double* source, Index count, double factor, float* target) {
  constexpr float kNegligibleSingle = 1e-25F;
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    const auto value = static_cast<float>(factor * source[i]);
    target[i] = std::abs(value) > kNegligibleSingle ? value : 0;
  }
}

}  // namespace

void SinglePanel::assign(const Panel& panel, double size) {
  const Index n = panel.cols();
  rows_ = panel.rows();
  size_ = size;
  columns_ = all_indices(n);
  const Index padded = SingleKernels::padded_length(rows_);
  values_.resize(padded, n);
  forget_whitened();
  weights_.setZero(padded);
  shift_.resize(n);
  upper_.resize(n, n);
  parallel_for(n, values_.size() > kThreadedPass, [&](Index j) {
    narrow(panel.column(j).data(), rows_, 1 / size, &values_(0, j));
    std::fill_n(values_.col(j).data() + rows_, padded - rows_, 0.0F);
  });
}

void SinglePanel::set_row(Index t, const Vector& x, const Vector& z) {
  for (Index j = 0; j < x.size(); ++j) {
    values_(t, j) = static_cast<float>(x[j] / size_);
    if (!has_whitened()) continue;
    whitened_(t % kSingleTile, t / kSingleTile * x.size() + j) = static_cast<float>(z[j]);
  }
}

void SinglePanel::add_moments(const Vector& d, Vector& first, Matrix& second) {
  narrow(d.data(), rows_, 1, weights_.data());
  SingleKernels::add_moments(values_, weights_.data(), columns_, size_, first, second);
}

void SinglePanel::add_squares(const Vector& a, double offset, double factor, Vector& out) {
  constexpr Index kBandRows = 24 * kSingleTile;  // long runs of a column, for the prefetcher
  const Index n = a.size();
  narrow(a.data(), n, size_, shift_.data());
  const auto add_band = [&](Index band) {
    const Index top = band * kBandRows;
    const Index height = std::min(kBandRows, values_.rows() - top);
    std::array<float, kBandRows> sums;
    sums.fill(static_cast<float>(offset));
    // Four columns at a time; any past the last repeat it with no weight.
    for (Index j = 0; j < n; j += 4) {
      std::array<const float*, 4> x;
      std::array<float, 4> entries;
      for (Index c = 0; c < 4; ++c) {
        x[c] = &values_(top, std::min(j + c, n - 1));
        entries[c] = j + c < n ? shift_[j + c] : 0;
      }
      for (Index t = 0; t < height; t += SingleKernels::kWidth) {
        Singles total = load(&sums[t]);
#pragma GCC unroll 4
        for (Index c = 0; c < 4; ++c) total += entries[c] * load(x[c] + t);
        store(&sums[t], total);
      }
    }
    const Index count = std::min(height, rows_ - top);
#pragma omp simd
    for (Index t = 0; t < count; ++t) out[top + t] += factor * square(sums[t]);
  };
  parallel_for((rows_ + kBandRows - 1) / kBandRows, values_.size() > kThreadedPass,
               std::cref(add_band));
}

void SinglePanel::add_whitened(const Matrix& upper, const Vector& shift, Vector& squares) {
  const Index n = shift.size();
  if (!has_whitened()) whitened_.setZero(kSingleTile, values_.size() / kSingleTile);
  narrow(shift.data(), n, 1, shift_.data());
  for_each_column(n, [&](Index j) { narrow(&upper(0, j), j + 1, size_, &upper_(0, j)); });
  SingleKernels::sum_whitened(
      values_, upper_, shift_.data(),
      [n, whitened = whitened_.data()](Index top, Index j, Index v, Singles change) {
        float* z = whitened + top * n + j * kSingleTile + v * SingleKernels::kWidth;
        const Singles before = load(z);
        const Singles after = before + change;
        store(z, after);
        return change * (before + after);
      },
      [&](Index top, const SingleKernels::TileColumn& totals) {
        std::array<float, kSingleTile> changes;
        std::memcpy(changes.data(), totals.data(), sizeof changes);
        const Index count = std::min(kSingleTile, rows_ - top);
#pragma omp simd
        for (Index t = 0; t < count; ++t) squares[top + t] += changes[t];
      });
}

}  // namespace tailfolio
