#include "moments/covariance.hpp"

#include "common/linalg.hpp"

namespace tailfolio {
namespace {

class CovarianceMoments final : public MomentEvaluator {
 public:
  explicit CovarianceMoments(const Matrix& s) : MomentEvaluator(s.rows()), s_(s) {}

  void evaluate(const Vector& w) override {
    multiply_symmetric(s_, w, gradients_.col(0));
    values_[0] = std::max(gradients_.col(0).dot(w), 0.0);
    gradients_.col(0) *= 2;
  }

  void add_curvature(const Eigen::Vector3d& mix, Curvature& curvature) override {
    curvature.add_dense(2 * mix[0], s_);
  }

 private:
  const Matrix& s_;
};

}  // namespace

std::unique_ptr<MomentEvaluator> covariance_moments(const Matrix& s) {
  return std::make_unique<CovarianceMoments>(s);
}

}  // namespace tailfolio
