#include "models/factor.hpp"

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "common/row_kernels.hpp"
#include "distributions/empirical.hpp"
#include "models/components.hpp"

namespace tailfolio {
namespace {

class FactorModel final : public Model {
 public:
  explicit FactorModel(Index components) : components_(components) {}
  Fit fit(const Window& window) override { return {fit_factors(window, components_, scores_)}; }
  std::unique_ptr<Model> fresh() const override {
    return std::make_unique<FactorModel>(components_);
  }

 private:
  Index components_;
  Matrix scores_;
};

void require_independent(const Matrix& covariance, bool observed) {
  const Index dependent = first_dependent_column(covariance, 1e-12);
  const bool vanishing = !observed && covariance.diagonal().minCoeff() <= 1e-20 * covariance(0, 0);
  if (dependent < 0 && !vanishing) return;
  if (observed) {
    fail(Fault::kInput, "factor number ", dependent + 1,
         " is constant, or a combination of those before it; drop it");
  }
  fail(Fault::kInput, "the returns have fewer than ", covariance.rows(),
       " independent components; lower n_factors, or drop constant and duplicated assets");
}

}  // namespace

std::shared_ptr<FactorDistribution> fit_factors(const Window& window, Index components,
                                                Matrix& scores) {
  const bool observed = window.factors.cols() > 0;
  const Index count = observed ? window.factors.cols() : components;
  const Index rows = length(window.rows);
  const Index n = length(window.assets);
  if (rows < count + 2 || (!observed && n < count)) {
    fail(Fault::kInput, count, " factors need at least ", count + 2, " rows",
         observed ? "" : join(" and ", count, " assets"), ", and there are ", rows, " rows of ", n,
         " assets; use fewer factors");
  }
  Panel centred;
  Vector mean;
  centred.assign_centred(window.returns, window.rows, window.assets, mean, window.weights);
  if (observed) {
    scores.resize(rows, count);
    for (Index t = 0; t < rows; ++t) scores.row(t) = window.factors.row(window.rows[t]);
  } else {
    scores = principal_scores(centred, count);
  }
  const auto factors = std::make_shared<EmpiricalDistribution>(scores, window.weights);
  const Panel& f = factors->centred();
  Matrix factor;
  f.second_moments(factor);
  require_independent(factor, observed);
  cholesky(factor);

  // One asset at a time, while its column is in the cache.
  const Vector& p = centred.probabilities();
  Matrix loadings(n, count);
  Matrix residuals(n, 3);
  parallel_for(n, centred.padded().size() > kThreadedPass, [&](Index i) {
    Vector beta(count);
    Vector error = centred.padded().col(i);
    Vector powers = p.cwiseProduct(error);
    f.multiply_transposed(powers, beta);
    cholesky_solve(factor, beta);
    loadings.row(i) = beta;
    error.noalias() -= f.padded() * beta;
    powers = p.cwiseProduct(error);
    for (Index k = 0; k < residuals.cols(); ++k) {
      powers = powers.cwiseProduct(error);
      residuals(i, k) = powers.sum();
    }
  });
  return std::make_shared<FactorDistribution>(std::move(mean), std::move(loadings), factors,
                                              std::move(residuals));
}

ModelPtr factor_model(Index components) { return std::make_shared<FactorModel>(components); }

}  // namespace tailfolio
