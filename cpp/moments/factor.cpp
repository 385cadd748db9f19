#include "moments/factor.hpp"

#include <utility>

namespace tailfolio {
namespace {

// With f = B'w, v = sum w^2 d, and residual moments d, s, k:
//   m2 = m2(f) + v,   m3 = m3(f) + sum w^3 s,
//   m4 = m4(f) + 6 m2(f) v + 3 v^2 + sum w^4 (k - 3 d^2).
class FactorMoments final : public MomentEvaluator {
 public:
  FactorMoments(const Matrix& loadings, const Matrix& residuals,
                std::unique_ptr<MomentEvaluator> factors, Orders orders)
      : MomentEvaluator(loadings.rows()),
        count_(loadings.cols()),
        residuals_(residuals),
        cumulants_(residuals.col(2) - 3 * residuals.col(0).cwiseAbs2()),
        factors_(std::move(factors)),
        orders_(orders),
        all_factors_(all_indices(count_)),
        basis_(loadings.rows(), count_ + 1),
        core_(count_ + 1, count_ + 1) {
    basis_.leftCols(count_) = loadings;
  }

  void evaluate(const Vector& w) override {
    w_ = w;
    const auto x = w.array();
    const auto loadings = basis_.leftCols(count_);
    exposures_.noalias() = loadings.transpose() * w;
    factors_->evaluate(exposures_);
    const Eigen::Vector3d& m = factors_->values();
    const Matrix& slopes = factors_->gradients();
    auto v_slope = basis_.col(count_);
    v_slope = 2 * residuals_.col(0).cwiseProduct(w);
    v_ = v_slope.dot(w) / 2;

    const auto set = [&](int k, double value, const auto& residual_slope, double m2_weight) {
      values_[k] = value;
      exposures_ = slopes.col(k) + m2_weight * slopes.col(0);
      gradients_.col(k) = residual_slope;
      gradients_.col(k).noalias() += loadings * exposures_;
    };
    if (orders_.second) set(0, m[0] + v_, v_slope, 0);
    if (orders_.third) {
      const auto terms = x.square() * residuals_.col(1).array();
      set(1, m[1] + (terms * x).sum(), (3 * terms).matrix(), 0);
    }
    if (orders_.fourth) {
      const auto terms = x.cube() * cumulants_.array();
      set(2, m[2] + v_ * (6 * m[0] + 3 * v_) + (terms * x).sum(),
          (4 * terms).matrix() + 6 * (m[0] + v_) * v_slope, 6 * v_);
    }
  }

  void add_curvature(const Eigen::Vector3d& mix, Curvature& curvature) override {
    factor_curvature_.clear(count_);
    factors_->add_curvature(mix + Eigen::Vector3d(6 * v_ * mix[2], 0, 0), factor_curvature_);
    factor_curvature_.block(all_factors_, factor_hessian_);
    core_.topLeftCorner(count_, count_) = factor_hessian_;
    core_.col(count_).head(count_) = 6 * mix[2] * factors_->gradients().col(0);
    core_.row(count_).head(count_) = core_.col(count_).head(count_).transpose();
    core_(count_, count_) = 6 * mix[2];
    curvature.add_low_rank(basis_, core_);

    const auto x = w_.array();
    const double v_weight = mix[0] + 6 * mix[2] * (factors_->values()[0] + v_);
    diagonal_ = 2 * v_weight * residuals_.col(0).array() +
                x * (6 * mix[1] * residuals_.col(1).array() + 12 * mix[2] * x * cumulants_.array());
    curvature.add_diagonal(diagonal_);
  }

 private:
  Index count_;
  const Matrix& residuals_;
  Vector cumulants_;
  std::unique_ptr<MomentEvaluator> factors_;
  Orders orders_;
  Indices all_factors_;
  Matrix basis_;  // the loadings, then the gradient of v
  Matrix core_, factor_hessian_;
  Curvature factor_curvature_;
  Vector w_, exposures_, diagonal_;
  double v_ = 0;
};

}  // namespace

std::unique_ptr<MomentEvaluator> factor_moments(const Matrix& loadings, const Matrix& residuals,
                                                std::unique_ptr<MomentEvaluator> factors,
                                                Orders orders) {
  return std::make_unique<FactorMoments>(loadings, residuals, std::move(factors), orders);
}

}  // namespace tailfolio
