#include "common/panel.hpp"

#include <algorithm>
#include <array>
#include <cstdint>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "common/linalg.hpp"
#include "common/row_kernels.hpp"

namespace tailfolio {
namespace {

// Touching fresh memory costs more than a pass over it, and half as much in huge pages.
void resize_in_huge_pages(Matrix& values, Index rows, Index cols) {
  [[maybe_unused]] const bool is_fresh = values.size() != rows * cols;
  values.resize(rows, cols);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{2} * 1024 * 1024;
  const std::size_t bytes = values.size() * sizeof(double);
  if (!is_fresh || bytes < 2 * kHugePage) return;
  const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(values.data()) % kHugePage;
  madvise(reinterpret_cast<char*>(values.data()) + skipped, bytes - skipped, MADV_HUGEPAGE);
#endif
}

}  // namespace

using PanelKernels = RowKernels<double>;

void Panel::reset(Index rows, Index cols) {
  resize(rows, cols);
  const Index parts = values_.size() / kThreadedPass + 1;
  parallel_for(parts, true, [this, parts](Index part) {
    std::fill(values_.data() + values_.size() * part / parts,
              values_.data() + values_.size() * (part + 1) / parts, 0.0);
  });
}

void Panel::resize(Index rows, Index cols) {
  rows_ = rows;
  resize_in_huge_pages(values_, PanelKernels::padded_length(rows), cols);
  values_.bottomRows(padded_rows() - rows).setZero();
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
  resize(length(rows), length(columns));
  if (weights.size() > 0) weigh(weights);
  mean.resize(cols());
  const bool contiguous = rows.back() - rows.front() + 1 == rows_;
  parallel_for(cols(), values_.size() > kThreadedPass, [&](Index j) {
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
  });
}

void Panel::multiply(const Vector& w, Vector& out) const {
  constexpr Index kBandRows = 1024;  // which leaves a band of `out` in the L1 cache
  out.resize(padded_rows());
  const auto fill_band = [&](Index band) {
    const Index top = band * kBandRows;
    auto part = out.segment(top, std::min(kBandRows, padded_rows() - top));
    part.setZero();
    std::array<Index, 4> held{};
    std::size_t count = 0;
    const auto term = [&](std::size_t k) {
      return w[held[k]] * values_.col(held[k]).segment(top, part.size());
    };
    for (Index j = 0; j < cols(); ++j) {
      if (w[j] == 0) continue;
      held[count++] = j;
      if (count == held.size()) {
        part += term(0) + term(1) + term(2) + term(3);
        count = 0;
      }
    }
    for (std::size_t k = 0; k < count; ++k) part += term(k);
  };
  const bool large =
      values_.size() > kThreadedPass && (w.array() != 0).count() * rows_ > kThreadedPass;
  parallel_for((padded_rows() + kBandRows - 1) / kBandRows, large, std::cref(fill_band));
}

void Panel::multiply_transposed(const Vector& v, Eigen::Ref<Vector> out) const {
  constexpr Index kGroup = 8;  // the columns that Eigen's kernel reads together
  const Index width = kGroup * (kThreadedPass / 2 / kGroup / padded_rows() + 1);
  const auto fill_block = [&](Index block) {
    const Index first = block * width;
    const Index count = std::min(width, cols() - first);
    out.segment(first, count).noalias() = values_.middleCols(first, count).transpose() * v;
  };
  parallel_for((cols() + width - 1) / width, values_.size() > kThreadedPass, std::cref(fill_block));
}

void Panel::weighted_gram(const Vector& d, const Indices& columns, Matrix& out) const {
  out.setZero(length(columns), length(columns));
  add_weighted_gram(d, columns, out);
  mirror_lower(out);
}

void Panel::add_weighted_gram(const Vector& d, const Indices& columns, Matrix& sum) const {
  Vector unused = Vector::Zero(length(columns));
  PanelKernels::add_moments(values_, d.data(), columns, 1, unused, sum);
}

void Panel::second_moments(Matrix& out) const {
  weighted_gram(probabilities_, all_indices(cols()), out);
}

void Panel::squared_distances(const Matrix& upper, const Vector& shift, Vector& out) const {
  out.resize(padded_rows());
  PanelKernels::sum_whitened(
      values_, upper, shift.data(), [](Index, Index, Index, Lanes z) { return z * z; },
      [&](Index top, const PanelKernels::TileColumn& totals) {
        std::memcpy(&out[top], totals.data(), sizeof totals);
      });
}

}  // namespace tailfolio
