#include "moments/second.hpp"

#include <utility>

#include "moments/covariance.hpp"
#include "moments/sample.hpp"

namespace tailfolio {
namespace {

// Up to this size, forming the covariance costs less than any solver's passes over the sample.
constexpr Index kCovarianceAssets = 200;
// Costs in passes over the sample. The covariance costs about one for every 25 assets.
constexpr Index kAssetsAPass = 10;
constexpr Index kEvaluationPasses = 2, kSparseStepPasses = 6, kDenseStepPasses = 30;

class SampleVariance final : public MomentEvaluator {
 public:
  SampleVariance(const Panel& centred, std::function<const Matrix&()> covariance)
      : MomentEvaluator(centred.cols()),
        covariance_(std::move(covariance)),
        inner_(sample_moments(centred, Orders::only(2))),
        passes_left_(centred.cols() / kAssetsAPass) {}

  void evaluate(const Vector& w) override {
    if (passes_left_ <= 0 && covariance_)
      inner_ = covariance_moments(std::exchange(covariance_, {})());
    inner_->evaluate(w);
    values_ = inner_->values();
    gradients_.col(0) = inner_->gradients().col(0);
    passes_left_ -= kEvaluationPasses;
    dense_ = 2 * (w.array() != 0).count() > w.size();
  }

  void add_curvature(const Eigen::Vector3d& mix, Curvature& curvature) override {
    inner_->add_curvature(mix, curvature);
    passes_left_ -= dense_ ? kDenseStepPasses : kSparseStepPasses;
  }

 private:
  std::function<const Matrix&()> covariance_;  // empty once it has been asked
  std::unique_ptr<MomentEvaluator> inner_;
  Index passes_left_;
  bool dense_ = false;
};

}  // namespace

std::unique_ptr<MomentEvaluator> sample_variance(const Panel& centred,
                                                 std::function<const Matrix&()> covariance) {
  if (centred.cols() <= kCovarianceAssets) return covariance_moments(covariance());
  // A product with a wider matrix reads more than the sample holds.
  if (centred.cols() > centred.rows()) return sample_moments(centred, Orders::only(2));
  return std::make_unique<SampleVariance>(centred, std::move(covariance));
}

}  // namespace tailfolio
