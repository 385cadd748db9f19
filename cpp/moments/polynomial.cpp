#include "moments/polynomial.hpp"

#include <utility>

#include "common/linalg.hpp"

namespace tailfolio {
namespace {

class PolynomialMoments final : public MomentEvaluator {
 public:
  PolynomialMoments(const Matrix& s, const Vector& a, const Vector& b, Orders orders,
                    MomentPolynomial polynomial)
      : MomentEvaluator(s.rows()),
        s_(s),
        orders_(orders),
        polynomial_(std::move(polynomial)),
        basis_(s.rows(), 3) {
    basis_.col(1) = a;
    basis_.col(2) = b;
  }

  void evaluate(const Vector& w) override {
    multiply_symmetric(s_, w, basis_.col(0));
    const Jet v = Jet::variable(0, std::max(basis_.col(0).dot(w), 0.0));
    const Jet a = Jet::variable(1, basis_.col(1).dot(w));
    const Jet b = Jet::variable(2, basis_.col(2).dot(w));
    basis_.col(0) *= 2;
    for (int k = 0; k < 3; ++k) {
      if (!orders_.has(k + 2)) continue;
      moments_[k] = polynomial_(k + 2, v, a, b);
      const Eigen::Vector4d& slope = moments_[k].slope;
      values_[k] = moments_[k].value;
      gradients_.col(k) =
          slope[0] * basis_.col(0) + slope[1] * basis_.col(1) + slope[2] * basis_.col(2);
    }
  }

  void add_curvature(const Eigen::Vector3d& mix, Curvature& curvature) override {
    const Jet total = mix[0] * moments_[0] + mix[1] * moments_[1] + mix[2] * moments_[2];
    curvature.add_dense(2 * total.slope[0], s_);
    core_ = total.bend.topLeftCorner<3, 3>();
    if (!core_.isZero(0)) curvature.add_low_rank(basis_, core_);
  }

 private:
  const Matrix& s_;
  Orders orders_;
  MomentPolynomial polynomial_;
  std::array<Jet, 3> moments_;
  Matrix basis_;  // the gradients of v, a and b
  Matrix core_;
};

}  // namespace

std::unique_ptr<MomentEvaluator> polynomial_moments(const Matrix& s, const Vector& a,
                                                    const Vector& b, Orders orders,
                                                    MomentPolynomial polynomial) {
  return std::make_unique<PolynomialMoments>(s, a, b, orders, std::move(polynomial));
}

}  // namespace tailfolio
