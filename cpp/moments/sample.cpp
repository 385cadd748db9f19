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

// Portfolio returns, and their powers times each column, over rows [begin, end) in whole blocks.
// One sweep of the columns forms a block's returns and finishes the block before, which is still
// in the cache. So the sample is read from memory once, and the arithmetic hides behind that.
template <Index Vectors, int Count>
void sweep_rows(const Matrix& x, Index begin, Index end, const Vector& w, const Indices& orders,
                double* returns, Matrix& sums) {
  constexpr Index kRows = Vectors * kLanes;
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
#pragma GCC unroll 6
    for (Index v = 0; v < Vectors; ++v) {
      if (top < end) store(returns + top + v * kLanes, p[v]);
#pragma GCC unroll 3
      for (int k = 0; k < Count; ++k) {
        powers[k][v] = orders[k] == 2 ? p[v] : (orders[k] == 3 ? p[v] * p[v] : p[v] * p[v] * p[v]);
      }
    }
  }
}

class SampleMoments final : public MomentEvaluator {
 public:
  SampleMoments(const Panel& centred, Orders orders)
      : MomentEvaluator(centred.cols()),
        sample_(centred),
        orders_(orders),
        share_(1 / static_cast<double>(centred.rows())),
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
    for (int k = 0; k < 3; ++k) gradients_.col(k) *= (k + 2) * share_;
    const auto p = returns_.array();
    if (orders_.second) values_[0] = share_ * p.square().sum();
    if (orders_.third) values_[1] = share_ * p.cube().sum();
    if (orders_.fourth) values_[2] = share_ * p.square().square().sum();
  }

  void add_curvature(const Eigen::Vector3d& mix, Curvature& curvature) override {
    const auto p = returns_.array();
    row_weights_ = share_ * (2 * mix[0] + p * (6 * mix[1] + 12 * mix[2] * p));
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
      sweep_rows<kBlockVectors, kCount>(x, edge(chunk), tail, w, wanted_, returns_.data(), sums);
      sweep_rows<kTileVectors, kCount>(x, tail, end, w, wanted_, returns_.data(), sums);
    };
    if (wanted_.size() == 1) sweep(std::integral_constant<int, 1>{});
    if (wanted_.size() == 2) sweep(std::integral_constant<int, 2>{});
    if (wanted_.size() == 3) sweep(std::integral_constant<int, 3>{});
  }

  const Panel& sample_;
  Orders orders_;
  Indices wanted_;
  double share_;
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
                   const auto p = returns.col(k).array();
                   moments[first + k] = order == 2   ? p.square().sum()
                                        : order == 3 ? p.cube().sum()
                                                     : p.square().square().sum();
                 }
               });
  return moments / static_cast<double>(centred.rows());
}

}  // namespace tailfolio
