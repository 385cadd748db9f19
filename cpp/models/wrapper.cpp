#include "models/wrapper.hpp"

#include <utility>

namespace tailfolio {
namespace {

class WrappingModel final : public Model {
 public:
  using Function = std::function<Fit(const Models&, const Window&)>;

  WrappingModel(Models parts, std::shared_ptr<Function> fit)
      : parts_(std::move(parts)), fit_(std::move(fit)) {
    for (ModelPtr& part : parts_) part = part->fresh();
  }

  Fit fit(const Window& window) override { return (*fit_)(parts_, window); }
  std::unique_ptr<Model> fresh() const override {
    return std::make_unique<WrappingModel>(parts_, fit_);
  }

 private:
  Models parts_;
  std::shared_ptr<Function> fit_;
};

}  // namespace

ModelPtr wrapping_model(Models parts, WrappingModel::Function fit) {
  return std::make_shared<WrappingModel>(std::move(parts),
                                         std::make_shared<WrappingModel::Function>(std::move(fit)));
}

DistributionPtr fit_beside(Model& second, const Window& window, Fit& first) {
  const Fit fit = second.fit(window);
  first.converged = first.converged && fit.converged;
  first.notes.insert(first.notes.end(), fit.notes.begin(), fit.notes.end());
  return fit.distribution;
}

}  // namespace tailfolio
