#include "moments/sample.hpp"

#include <algorithm>

#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

class SampleMoments final : public MomentEvaluator {
 public:
  SampleMoments(const Panel& centred, Orders orders)
      : MomentEvaluator(centred.cols()),
        sample_(centred),
        orders_(orders),
        share_(1 / static_cast<double>(centred.rows())) {}

  void evaluate(const Vector& w) override {
    sample_.multiply(w, returns_);
    power_ = returns_;
    for (int order = 2; order <= orders_.highest(); ++order) {
      if (order > 2) power_.array() *= returns_.array();
      if (!orders_.has(order)) continue;
      values_[order - 2] = share_ * power_.dot(returns_);
      sample_.multiply_transposed(power_, gradients_.col(order - 2));
      gradients_.col(order - 2) *= order * share_;
    }
  }

  void add_curvature(const Eigen::Vector3d& mix, Curvature& curvature) override {
    const auto p = returns_.array();
    row_weights_ = share_ * (2 * mix[0] + p * (6 * mix[1] + 12 * mix[2] * p));
    curvature.add_sample(sample_, row_weights_);
  }

 private:
  const Panel& sample_;
  Orders orders_;
  double share_;
  Vector returns_, power_, row_weights_;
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
