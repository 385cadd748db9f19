#include "moments/sample.hpp"

#include <algorithm>

#include "common/lanes.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

constexpr Index kBlockTiles = 4;
constexpr Index kThreadedCells = 400'000;
constexpr Index kRowChunks = 4;

// Portfolio returns and gradients for a block of rows. The second sweep finds the block in the
// cache, and meanwhile fetches the next, so the sample is read from memory only once.
template <Index Vectors>
void sweep_rows(const Matrix& x, Index top, const Vector& w, Orders orders, double* returns,
                Matrix& sums) {
  std::array<Lanes, Vectors> p{};
  for (Index j = 0; j < x.cols(); ++j) {
    if (w[j] == 0) continue;
    const double* column = &x(top, j);
#pragma GCC unroll 12
    for (Index v = 0; v < Vectors; ++v) p[v] += w[j] * load(column + v * kLanes);
  }
  std::memcpy(returns + top, p.data(), sizeof p);
  std::array<Lanes, Vectors> power = p;
  bool fetch = x.size() > kThreadedCells / 4 && top + 2 * Vectors * kLanes <= x.rows();
  for (int order = 2; order <= orders.highest(); ++order) {
    for (Index v = 0; v < Vectors && order > 2; ++v) power[v] *= p[v];
    if (!orders.has(order)) continue;
    for (Index j = 0; j < x.cols(); ++j) {
      const double* column = &x(top, j);
      std::array<Lanes, kTileVectors> dots{};
#pragma GCC unroll 12
      for (Index v = 0; v < Vectors; ++v) {
        dots[v % kTileVectors] += power[v] * load(column + v * kLanes);
        if (fetch && v * kLanes % 8 == 0) __builtin_prefetch(column + (Vectors + v) * kLanes, 0, 2);
      }
      sums(j, order - 2) += sum(dots[0] + dots[1] + dots[2]);
    }
    fetch = false;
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
        sums_(centred.padded().size() > kThreadedCells ? kRowChunks : 1, gradients_) {}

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
    const auto edge = [&](Index k) {
      return x.rows() / kTileWidth * k / length(sums_) * kTileWidth;
    };
    Matrix& sums = sums_[chunk];
    sums.setZero();
    Index top = edge(chunk);
    for (; top + kBlockTiles * kTileWidth <= edge(chunk + 1); top += kBlockTiles * kTileWidth) {
      sweep_rows<kBlockTiles * kTileVectors>(x, top, w, orders_, returns_.data(), sums);
    }
    for (; top < edge(chunk + 1); top += kTileWidth) {
      sweep_rows<kTileVectors>(x, top, w, orders_, returns_.data(), sums);
    }
  }

  const Panel& sample_;
  Orders orders_;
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
