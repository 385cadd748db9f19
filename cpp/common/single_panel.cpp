#include "common/single_panel.hpp"

#include <cmath>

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

void SinglePanel::add_whitened(const Matrix& upper, const Vector& shift, Vector& squares) {
  const Index n = shift.size();
  if (!has_whitened()) whitened_.setZero(kSingleTile, values_.size() / kSingleTile);
  for (Index j = 0; j < n; ++j) {
    shift_[j] = static_cast<float>(shift[j]);
    narrow(&upper(0, j), j + 1, size_, &upper_(0, j));
  }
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
