#include <algorithm>
#include <iterator>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "distributions/empirical.hpp"
#include "distributions/mixture.hpp"
#include "models/model.hpp"

namespace tailfolio {
namespace {

class EmpiricalModel final : public Model {
 public:
  Fit fit(const Window& window) override {
    return {std::make_shared<EmpiricalDistribution>(window.returns, window.rows, window.assets)};
  }
  std::unique_ptr<Model> fresh() const override { return std::make_unique<EmpiricalModel>(); }
};

class GaussianModel final : public Model {
 public:
  Fit fit(const Window& window) override {
    if (window.assets != assets_ || !slide(window)) rebuild(window);
    rows_ = window.rows;
    const auto count = static_cast<double>(rows_.size());
    const Vector shift = sums_ / count;
    Matrix covariance = products_ / count;
    for (Index j = 0; j < shift.size(); ++j) covariance.col(j) -= shift[j] * shift;
    return {std::make_shared<MixtureDistribution>(origin_ + shift, std::move(covariance))};
  }
  std::unique_ptr<Model> fresh() const override { return std::make_unique<GaussianModel>(); }

 private:
  void rebuild(const Window& window) {
    assets_ = window.assets;
    centred_.assign_centred(window.returns, window.rows, assets_, origin_);
    centred_.second_moments(products_);
    products_ *= static_cast<double>(centred_.rows());
    sums_.setZero(origin_.size());
    volume_ = products_.diagonal();
  }

  // False if rebuilding would be faster, or if the update has cancelled too many digits.
  bool slide(const Window& window) {
    changed_.clear();
    std::set_symmetric_difference(rows_.begin(), rows_.end(), window.rows.begin(),
                                  window.rows.end(), std::back_inserter(changed_));
    if (changed_.size() * 16 > window.rows.size()) return false;
    row_.resize(origin_.size());
    for (const Index t : changed_) {
      const double sign = std::binary_search(rows_.begin(), rows_.end(), t) ? -1 : 1;
      for (Index j = 0; j < row_.size(); ++j) row_[j] = window.returns(t, assets_[j]) - origin_[j];
      for (Index j = 0; j < row_.size(); ++j) products_.col(j) += sign * row_[j] * row_;
      sums_ += sign * row_;
      volume_ += row_.cwiseAbs2();
    }
    const auto count = static_cast<double>(window.rows.size());
    return (products_.diagonal().array() - sums_.array().square() / count > 0.02 * volume_.array())
        .all();
  }

  Indices assets_, rows_, changed_;
  Panel centred_;
  Vector origin_, sums_, row_;
  Vector volume_;  // all the squares ever added or taken away, which sets the rounding error
  Matrix products_;
};

}  // namespace

ModelPtr empirical_model() { return std::make_shared<EmpiricalModel>(); }
ModelPtr gaussian_model() { return std::make_shared<GaussianModel>(); }

Matrix require_full_rank(const Panel& centred, const std::string& model) {
  if (centred.rows() < centred.cols() + 2) {
    fail(Fault::kInput, model, " needs at least ", centred.cols() + 2, " rows for ", centred.cols(),
         " assets, and has ", centred.rows(), "; use more rows or fewer assets, or FactorModel");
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
