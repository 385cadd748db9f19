#include "common/error.hpp"
#include "common/linalg.hpp"
#include "distributions/empirical.hpp"
#include "models/model.hpp"

namespace tailfolio {
namespace {

class EmpiricalModel final : public Model {
 public:
  Fit fit(const Window& window) override {
    return {std::make_shared<EmpiricalDistribution>(window.returns, window.rows, window.assets,
                                                    window.weights)};
  }
  std::unique_ptr<Model> fresh() const override { return std::make_unique<EmpiricalModel>(); }
  bool is_sample() const override { return true; }
};

}  // namespace

ModelPtr empirical_model() { return std::make_shared<EmpiricalModel>(); }

Matrix require_full_rank(const Panel& centred, const std::string& model) {
  if (centred.rows() < centred.cols() + 2) {
    fail(Fault::kInput, model, " needs at least ", centred.cols() + 2, " rows for ", centred.cols(),
         " assets, and has ", centred.rows(), "; use more rows or fewer assets, or FactorModel",
         model == "GHyp" ? ", or shrinkage=\"auto\"" : "");
  }
  Matrix covariance;
  centred.second_moments(covariance);
  Index asset = 0;
  if (covariance.diagonal().minCoeff(&asset) <= 1e-24 * covariance.diagonal().maxCoeff()) {
    fail(Fault::kInput, asset_name(asset), " has a constant return, which ", model,
         " cannot fit; drop it");
  }
  asset = first_dependent_column(covariance, 1e-11);
  if (asset < 0) return covariance;
  Index twin = 0;
  (covariance.col(asset).cwiseAbs2().cwiseQuotient(covariance.diagonal()))
      .head(asset)
      .maxCoeff(&twin);
  fail(Fault::kInput, asset_name(asset),
       " duplicates, or is a combination of, other assets (closest: ", asset_name(twin), "), so ",
       model, " has no likelihood; drop one of them");
}

}  // namespace tailfolio
