#include "moments/sample.hpp"

#include <algorithm>
#include <type_traits>

#include "common/lanes.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

constexpr Index kThreadedCells = 400'000;
constexpr Index kRowChunks = 4;
constexpr Index kBlockVectors = 2 * kTileVectors;
constexpr Index kColumnsAhead = 4;

// Portfolio returns, and the means of their powers times each column, over whole blocks of rows.
// One sweep of the columns forms a block's returns and finishes the block before, which is still
// in the cache. So the sample is read from memory once, and the arithmetic hides behind that.
template <Index Vectors, int Count>
void sweep_rows(const Panel& sample, Index begin, Index end, const Vector& w, const Indices& orders,
                double* returns, Matrix& sums) {
  constexpr Index kRows = Vectors * kLanes;
  const Matrix& x = sample.padded();
  const Index stride = x.rows();
  std::array<double*, Count> targets{};
  for (int k = 0; k < Count; ++k) targets[k] = &sums(0, orders[k] - 2);
  std::array<std::array<Lanes, Vectors>, Count> powers{};
  for (Index top = begin; top <= end && begin < end; top += kRows) {
    // The first sweep has no block to finish and the last none to start: they reread one instead.
    const double* next = x.data() + std::min(top, end - kRows);
    const double* former = x.data() + std::max(top - kRows, begin);
    std::array<Lanes, Vectors> p{};
    for (Index j = 0, n = x.cols(); j < n; ++j, next += stride, former += stride) {
      const double* ahead = j + kColumnsAhead < n ? next + kColumnsAhead * stride : next;
      const double weight = w[j];
#pragma GCC unroll 6
      for (Index v = 0; v < Vectors; ++v) {
        p[v] += weight * load(next + v * kLanes);
        if (v * kLanes % 8 == 0) __builtin_prefetch(ahead + v * kLanes, 0, 2);
      }
#pragma GCC unroll 3
      for (int k = 0; k < Count; ++k) {
        Lanes dot{};
#pragma GCC unroll 6
        for (Index v = 0; v < Vectors; ++v) dot += powers[k][v] * load(former + v * kLanes);
        targets[k][j] += sum(dot);
      }
    }
    if (top == end) break;
#pragma GCC unroll 6
    for (Index v = 0; v < Vectors; ++v) {
      store(returns + top + v * kLanes, p[v]);
      const Lanes first = p[v] * load(&sample.probabilities()[top + v * kLanes]);
#pragma GCC unroll 3
      for (int k = 0; k < Count; ++k) {
        powers[k][v] = orders[k] == 2 ? first : first * (orders[k] == 3 ? p[v] : p[v] * p[v]);
      }
    }
  }
}

// The mean of a power of a row vector.
double mean_power(const Panel& sample, const double* returns, Index order) {
  const Eigen::Map<const Eigen::ArrayXd> p(returns, sample.padded_rows());
  const auto second = sample.probabilities().array() * p.square();
  return order == 2 ? second.sum()
                    : (order == 3 ? (second * p).sum() : (second * p.square()).sum());
}

class SampleMoments final : public MomentEvaluator {
 public:
  SampleMoments(const Panel& centred, Orders orders)
      : MomentEvaluator(centred.cols()),
        sample_(centred),
        returns_(centred.padded_rows()),
        sums_(centred.padded().size() > kThreadedCells ? kRowChunks : 1, gradients_) {
    for (int order = 2; order <= 4; ++order) {
      if (orders.has(order)) wanted_.push_back(order);
    }
  }

  void evaluate(const Vector& w) override {
    parallel_for(length(sums_), true, [this, &w](Index chunk) { sweep_chunk(chunk, w); });
    gradients_ = sums_[0];
    for (Index chunk = 1; chunk < length(sums_); ++chunk) gradients_ += sums_[chunk];
    for (int k = 0; k < 3; ++k) gradients_.col(k) *= k + 2;
    for (const Index order : wanted_) {
      values_[order - 2] = mean_power(sample_, returns_.data(), order);
    }
  }

  void add_curvature(const Eigen::Vector3d& mix, Curvature& curvature) override {
    const auto p = returns_.array();
    row_weights_ =
        sample_.probabilities().array() * (2 * mix[0] + p * (6 * mix[1] + 12 * mix[2] * p));
    curvature.add_sample(sample_, row_weights_);
  }

 private:
  void sweep_chunk(Index chunk, const Vector& w) {
    const Matrix& x = sample_.padded();
    constexpr Index kBlock = kBlockVectors * kLanes;
    const auto edge = [&](Index k) {
      return k == length(sums_) ? x.rows() : x.rows() / kBlock * k / length(sums_) * kBlock;
    };
    Matrix& sums = sums_[chunk];
    sums.setZero();
    const Index end = edge(chunk + 1);
    const Index tail = end - (end - edge(chunk)) % kBlock;
    const auto sweep = [&](auto count) {
      constexpr int kCount = decltype(count)::value;
      sweep_rows<kBlockVectors, kCount>(sample_, edge(chunk), tail, w, wanted_, returns_.data(),
                                        sums);
      sweep_rows<kTileVectors, kCount>(sample_, tail, end, w, wanted_, returns_.data(), sums);
    };
    if (wanted_.size() == 1) sweep(std::integral_constant<int, 1>{});
    if (wanted_.size() == 2) sweep(std::integral_constant<int, 2>{});
    if (wanted_.size() == 3) sweep(std::integral_constant<int, 3>{});
  }

  const Panel& sample_;
  Indices wanted_;
  Vector returns_, row_weights_;
  std::vector<Matrix> sums_;  // by chunk of rows, a split that does not depend on the thread count
};

}  // namespace

std::unique_ptr<MomentEvaluator> sample_moments(const Panel& centred, Orders orders) {
  return std::make_unique<SampleMoments>(centred, orders);
}

Vector sample_moment_batch(const Panel& centred, const MatrixView& portfolios, int order) {
  constexpr Index kGroup = 32;
  const Index count = portfolios.cols();
  Vector moments(count);
  parallel_for((count + kGroup - 1) / kGroup, count * centred.padded().size() > 4'000'000,
               [&](Index group) {
                 const Index first = group * kGroup;
                 const Index width = std::min(kGroup, count - first);
                 Matrix returns;
                 multiply(centred.padded(), portfolios.middleCols(first, width), returns);
                 for (Index k = 0; k < width; ++k) {
                   moments[first + k] = mean_power(centred, &returns(0, k), order);
                 }
               });
  return moments;
}

}  // namespace tailfolio
