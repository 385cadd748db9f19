#pragma once

#include <memory>

#include "models/model.hpp"
#include "rolling/selection.hpp"

namespace tailfolio {

// The selected rows of some columns, each compounded over the rows skipped before it.
Matrix shared_returns(const MatrixView& table, const Indices& columns, const Selection& chosen,
                      bool log_returns);

// Fits a model to one selection after another. Where rows are skipped it keeps the compounded
// returns at their places in a table of its own, so that the model can still start from its last
// fit, and writes only the rows that are new.
class Sampler {
 public:
  Sampler(const MatrixView& returns, const MatrixView& factors, const Model& model,
          bool log_returns);

  Fit fit(const Selection& chosen);
  // Makes the next fit independent of those before it.
  void forget() { model_ = model_->fresh(); }

 private:
  void update(const Selection& chosen);

  const MatrixView& returns_;
  const MatrixView& factors_;
  std::unique_ptr<Model> model_;
  bool log_returns_;
  Matrix own_returns_, own_factors_;
  Indices assets_;
  Indices from_;  // by row: where the span that it holds begins, or -1 if it holds none
};

}  // namespace tailfolio
