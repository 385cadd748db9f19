#include "moments/contraction.hpp"

#include <algorithm>

#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

constexpr Index kParallelEntries = 500'000;
constexpr Index kChunks = 8;

// An entry stands for `count` dense ones, and twice that when k < l. The head of a run, where
// k = j, stands for fewer: its first entry and its others each take a factor.
struct Multiplicity {
  double count, first, head;
};

Multiplicity multiplicity(const TensorRun& run) {
  if (run.i < 0) return {3, 1.0 / 3, 0.5};
  return run.i == run.j ? Multiplicity{6, 1.0 / 6, 1.0 / 3} : Multiplicity{12, 1.0 / 3, 0.5};
}

template <class Weights>
double other_leading_weight(const TensorRun& run, const Weights& w) {
  return run.i < 0 ? 1.0 : w[run.i];
}

void fill_pairs(const Eigen::Ref<const Vector>& w, Eigen::Ref<Vector> pairs) {
  const Index n = w.size();
  for (Index k = 0; k < n; ++k) {
    const Index at = pair_position(n, k, k);
    pairs.segment(at, n - k) = 2 * w[k] * w.tail(n - k);
    pairs[at] = w[k] * w[k];
  }
}

// slopes += scale * entries; returns entries . pairs.
double dot_and_add(const double* entries, const double* pairs, double scale, double* slopes,
                   Index begin, Index end) {
  double dot = 0;
#pragma omp simd reduction(+ : dot) simdlen(8)
  for (Index c = begin; c < end; ++c) {
    dot += entries[c] * pairs[c];
    slopes[c] += scale * entries[c];
  }
  return dot;
}

}  // namespace

Contraction::Contraction(const PackedTensor& tensor)
    : tensor_(tensor),
      runs_(tensor_runs(tensor.assets, tensor.order)),
      pairs_(packed_size(tensor.assets, 2)) {
  const Index entries = packed_size(tensor.assets, tensor.order);
  const Index chunks = entries > kParallelEntries ? kChunks : 1;
  for (Index run = 0; run < length(runs_); ++run) {
    if (runs_[run].base * chunks >= length(chunk_starts_) * entries) chunk_starts_.push_back(run);
  }
  pair_slopes_.resize(pairs_.size() + tensor.assets, length(chunk_starts_));
  chunk_starts_.push_back(length(runs_));
}

void Contraction::add_pair_slopes(Index chunk, const Vector& w) {
  const Index n = tensor_.assets;
  pair_slopes_.col(chunk).setZero();
  double* slopes = &pair_slopes_(0, chunk);
  double* leading = slopes + pairs_.size();
  for (Index r = chunk_starts_[chunk]; r < chunk_starts_[chunk + 1]; ++r) {
    const TensorRun& run = runs_[r];
    const Multiplicity m = multiplicity(run);
    const double other = other_leading_weight(run, w);
    const auto part = [&](double factor, Index begin, Index end) {
      const double count = factor * m.count;
      return count * dot_and_add(tensor_.entries + run.base, pairs_.data(),
                                 count * other * w[run.j], slopes, begin, end);
    };
    const Index at = pair_position(n, run.j, run.j);
    const Index body = at + n - run.j;
    double form = part(m.first, at, at + 1);
    form += part(m.head, at + 1, body);
    form += part(1, body, pairs_.size());
    leading[run.j] += other * form;
    if (run.i >= 0) leading[run.i] += w[run.j] * form;
  }
}

double Contraction::gradient(const Vector& w, Eigen::Ref<Vector> out) {
  const Index n = tensor_.assets;
  fill_pairs(w, pairs_);
  parallel_for(pair_slopes_.cols(), true, [this, &w](Index chunk) { add_pair_slopes(chunk, w); });
  auto slopes = pair_slopes_.col(0);
  for (Index chunk = 1; chunk < pair_slopes_.cols(); ++chunk) slopes += pair_slopes_.col(chunk);
  out = slopes.tail(n);
  for (Index k = 0; k < n; ++k) {
    const auto row = slopes.segment(pair_position(n, k, k), n - k);
    out[k] += 2 * row.dot(w.tail(n - k));
    out.tail(n - k - 1) += 2 * w[k] * row.tail(n - k - 1);
  }
  return out.dot(w) / tensor_.order;
}

void Contraction::hessian(const Vector& w, Matrix& out) const {
  // A run adds w_i w_j w'Aw, with A its symmetric block. Half of each term of the Hessian goes
  // into `out`, and the transpose supplies the other half.
  const Index n = tensor_.assets;
  out.setZero(n, n);
  Vector product(n);
  for (const TensorRun& run : runs_) {
    const Multiplicity m = multiplicity(run);
    const double other = other_leading_weight(run, w);
    const Index width = n - run.j;
    product.setZero();
    for (Index k = run.j; k < n; ++k) {
      const double* row = tensor_.entries + run.base + pair_position(n, k, 0);
      const double diagonal = m.count * (k == run.j ? m.first : 1) * row[k];
      const double count = m.count * (k == run.j ? m.head : 1);
      product[k] += diagonal * w[k] +
                    count * dot_and_add(row, w.data(), count * w[k], product.data(), k + 1, n);
      out(k, k) += other * w[run.j] * diagonal;
      out.col(k).tail(n - k - 1) +=
          2 * other * w[run.j] * count * Eigen::Map<const Vector>(row + k + 1, n - k - 1);
    }
    out.col(run.j).tail(width) += 2 * other * product.tail(width);
    if (run.i < 0) continue;
    out.col(run.i).tail(width) += 2 * w[run.j] * product.tail(width);
    out(run.j, run.i) += product.dot(w);
    if (width == 1) check_interrupt();
  }
  out.diagonal() *= 2;
  mirror_lower(out);
}

Vector Contraction::values(const MatrixView& portfolios) const {
  constexpr Index kGroup = 8;  // portfolios that share one pass over the tensor
  const Index n = tensor_.assets;
  const Index count = portfolios.cols();
  Vector values = Vector::Zero(count);
  const bool large = count * packed_size(n, tensor_.order) > kParallelEntries;
  parallel_for((count + kGroup - 1) / kGroup, large, [&](Index group) {
    const Index first = group * kGroup;
    const Index width = std::min(kGroup, count - first);
    Matrix pairs(pairs_.size(), width);
    for (Index p = 0; p < width; ++p) fill_pairs(portfolios.col(first + p), pairs.col(p));
    Vector forms(width);
    for (const TensorRun& run : runs_) {
      const Multiplicity m = multiplicity(run);
      const auto add = [&](double factor, Index begin, Index size) {
        const Eigen::Map<const Vector> entries(tensor_.entries + run.base + begin, size);
        forms.noalias() += factor * pairs.middleRows(begin, size).transpose() * entries;
      };
      const Index at = pair_position(n, run.j, run.j);
      const Index body = at + n - run.j;
      forms.setZero();
      add(m.first, at, 1);
      add(m.head, at + 1, body - at - 1);
      add(1, body, pairs.rows() - body);
      for (Index p = 0; p < width; ++p) {
        const auto w = portfolios.col(first + p);
        values[first + p] += m.count * other_leading_weight(run, w) * w[run.j] * forms[p];
      }
    }
  });
  return values;
}

}  // namespace tailfolio
