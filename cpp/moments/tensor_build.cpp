#include "moments/tensor_build.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/lanes.hpp"
#include "common/parallel.hpp"
#include "moments/tensor.hpp"

namespace tailfolio {
namespace {

constexpr int kTileRuns = kManyRegisters ? 8 : 4;
constexpr Index kDepth = 264;       // observations a pass; a tile of runs stays in L1
constexpr Index kBlockPairs = 192;  // pairs a task; their products stay in L2

class TensorBuilder {
 public:
  TensorBuilder(const Panel& centred, int order, double* packed)
      : x_(centred), assets_(centred.cols()), runs_(tensor_runs(assets_, order)), packed_(packed) {
    // Sorted by j, the runs that reach a given pair come first.
    std::stable_sort(runs_.begin(), runs_.end(),
                     [](const TensorRun& a, const TensorRun& b) { return a.j < b.j; });
    for (Index k = 0; k < assets_; ++k) {
      for (Index l = k; l < assets_; ++l) pairs_.push_back({k, l});
    }
  }

  Index blocks() const { return (length(pairs_) + kBlockPairs - 1) / kBlockPairs; }

  void fill_block(Index block) const {
    const Index first = block * kBlockPairs;
    const Index last = std::min(first + kBlockPairs, length(pairs_));
    Vector right = Vector::Zero(kBlockPairs * kDepth);
    Matrix left = Matrix::Zero(kDepth, kTileRuns);
    for (Index top = 0; top < x_.rows(); top += kDepth) {
      check_interrupt();
      const Index depth = std::min(kDepth, x_.rows() - top);
      pack_pairs(first, last, top, depth, right);
      for (Index run = 0; run < length(runs_) && start(run) < last; run += kTileRuns) {
        pack_runs(run, top, depth, left);
        for (Index pair = first; pair < last; pair += kTileWidth) {
          if (pair + kTileWidth <= start(run)) continue;
          const Tile<kTileRuns> tile = multiply_tile<kTileRuns>(
              left.data(), kDepth, &right[(pair - first) * kDepth], kTileWidth, depth);
          write_tile(tile, run, pair, top == 0);
        }
      }
    }
  }

 private:
  Index start(Index run) const { return pair_position(assets_, runs_[run].j, runs_[run].j); }

  void pack_pairs(Index first, Index last, Index top, Index depth, Vector& right) const {
    const double* p = &x_.probabilities()[top];
    for (Index pair = 0; pair < last - first; ++pair) {
      const double* a = &x_.padded()(top, pairs_[first + pair][0]);
      const double* b = &x_.padded()(top, pairs_[first + pair][1]);
      double* target = &right[(pair - pair % kTileWidth) * kDepth + pair % kTileWidth];
      for (Index t = 0; t < depth; ++t) target[t * kTileWidth] = p[t] * a[t] * b[t];
    }
  }

  void pack_runs(Index first, Index top, Index depth, Matrix& left) const {
    for (Index r = 0; r < kTileRuns && first + r < length(runs_); ++r) {
      const TensorRun& run = runs_[first + r];
      const auto column = x_.column(run.j).segment(top, depth);
      if (run.i < 0) {
        left.col(r).head(depth) = column;
      } else {
        left.col(r).head(depth) = column.cwiseProduct(x_.column(run.i).segment(top, depth));
      }
    }
  }

  void write_tile(const Tile<kTileRuns>& tile, Index first, Index pair, bool fresh) const {
    const Index end = std::min(pair + kTileWidth, length(pairs_));
    for (Index r = 0; r < kTileRuns && first + r < length(runs_); ++r) {
      double* row = packed_ + runs_[first + r].base;
      const Index begin = std::max(pair, start(first + r));
      if (end - begin == kTileWidth) {
        for (Index v = 0; v < kTileVectors; ++v) {
          double* target = row + pair + v * kLanes;
          store(target, fresh ? tile[r][v] : load(target) + tile[r][v]);
        }
        continue;
      }
      for (Index c = begin; c < end; ++c) {
        row[c] = (fresh ? 0 : row[c]) + tile[r][(c - pair) / kLanes][(c - pair) % kLanes];
      }
    }
  }

  const Panel& x_;
  Index assets_;
  std::vector<TensorRun> runs_;
  std::vector<std::array<Index, 2>> pairs_;
  double* packed_;
};

}  // namespace

void build_sample_tensor(const Panel& centred, int order, double* packed) {
  const TensorBuilder builder(centred, order, packed);
  const Index blocks = builder.blocks();
  // The last blocks meet the most runs, so they start first.
  parallel_for(blocks, packed_size(centred.cols(), order) * centred.rows() > 10'000'000,
               [&](Index block) { builder.fill_block(blocks - 1 - block); });
}

void build_tensor_from_hessians(MomentEvaluator& moments, const Vector& scales, int order,
                                double* packed) {
  const Index n = scales.size();
  const Eigen::Vector3d mix = Eigen::Vector3d::Unit(order - 2);
  Curvature curvature;
  Vector w(n);
  Indices later;
  Matrix plus;
  Matrix minus;
  const auto unit = [&](Index i) { return scales[i] > 0 ? 1 / scales[i] : 1.0; };
  const auto hessian = [&](const TensorRun& run, double sign, Matrix& out) {
    w.setZero();
    w[run.j] = unit(run.j);
    if (run.i >= 0) w[run.i] += sign * unit(run.i);
    moments.evaluate(w);
    curvature.clear(n);
    moments.add_curvature(mix, curvature);
    curvature.block(later, out);
  };
  for (const TensorRun& run : tensor_runs(n, order)) {
    check_interrupt();
    later.resize(n - run.j);
    std::iota(later.begin(), later.end(), run.j);
    hessian(run, 1, plus);
    if (order == 3) {
      plus /= 6 * unit(run.j);
    } else {  // H(a + b) - H(a - b) = 48 M[a, b, :, :]
      hessian(run, -1, minus);
      plus = (plus - minus) / (48 * unit(run.i) * unit(run.j));
    }
    for (Index k = 0; k < plus.cols(); ++k) {
      packed = std::copy_n(&plus(k, k), plus.rows() - k, packed);
    }
  }
}

}  // namespace tailfolio
