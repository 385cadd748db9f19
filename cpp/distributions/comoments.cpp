#include "distributions/comoments.hpp"

#include <optional>

#include "common/linalg.hpp"
#include "distributions/moment_matrix.hpp"
#include "moments/contraction.hpp"

namespace tailfolio {
namespace {

class TensorMoments final : public MomentEvaluator {
 public:
  TensorMoments(const Matrix& covariance, const std::array<PackedTensor, 2>& tensors, Orders orders)
      : MomentEvaluator(covariance.rows()), covariance_(covariance), second_(orders.second) {
    for (int k = 0; k < 2; ++k) {
      if (orders.has(k + 3)) forms_[k].emplace(tensors[k]);
    }
  }

  void evaluate(const Vector& w) override {
    w_ = w;
    if (second_) {
      multiply_symmetric(covariance_, w, gradients_.col(0));
      values_[0] = std::max(gradients_.col(0).dot(w), 0.0);
      gradients_.col(0) *= 2;
    }
    for (int k = 0; k < 2; ++k) {
      if (auto& form = forms_[k]) values_[k + 1] = form->gradient(w, gradients_.col(k + 1));
    }
  }

  void add_curvature(const Eigen::Vector3d& mix, Curvature& curvature) override {
    curvature.add_dense(2 * mix[0], covariance_);
    for (int k = 0; k < 2; ++k) {
      if (const auto& form = forms_[k]) {
        form->hessian(w_, hessians_[k]);
        curvature.add_dense(mix[k + 1], hessians_[k]);
      }
    }
  }

 private:
  const Matrix& covariance_;
  bool second_;
  std::array<std::optional<Contraction>, 2> forms_;
  std::array<Matrix, 2> hessians_;
  Vector w_;
};

}  // namespace

ComomentDistribution::ComomentDistribution(Vector mean, Matrix covariance, const double* coskewness,
                                           const double* cokurtosis, bool from_law)
    : mean_(std::move(mean)),
      covariance_(std::move(covariance)),
      tensors_{{{coskewness, mean_.size(), 3}, {cokurtosis, mean_.size(), 4}}},
      from_law_(from_law) {}

bool ComomentDistribution::has_law() const {
  // Beyond this the check would cost more than the multistart that it saves.
  constexpr Index kMostAssetsChecked = 80;
  // Other software often divides the covariance alone by T - 1.
  constexpr double kCovarianceInflation = 1.1;
  std::call_once(law_checked_, [this] {
    has_law_ = from_law_ || (assets() <= kMostAssetsChecked &&
                             moment_matrix_is_semidefinite(covariance_, tensors_[0], tensors_[1],
                                                           kCovarianceInflation));
  });
  return has_law_;
}

std::unique_ptr<MomentEvaluator> ComomentDistribution::moments(Orders orders) const {
  return std::make_unique<TensorMoments>(covariance_, tensors_, orders);
}

Vector ComomentDistribution::moment_batch(const MatrixView& portfolios, int order) const {
  if (order == 2) return Distribution::moment_batch(portfolios, order);
  return Contraction(tensors_[order - 3]).values(portfolios);
}

}  // namespace tailfolio
