#pragma once

#include <cstdint>
#include <memory>

#include "distributions/distribution.hpp"
#include "kurtosis/monomials.hpp"

// Moments of kTileWidth portfolios at once. A batch has one portfolio a row, so that a column is a
// few vector registers, and no portfolio's result depends on its row or on its neighbours.
namespace tailfolio {

enum class Kernel : std::uint8_t {
  kTensor,  // the comoments times the monomials of one degree less
  kSample,  // through the portfolios' returns
  kModel,   // the distribution's own form, such as its factors, one portfolio at a time
};

struct KernelChoice {
  Kernel kernel;
  double nanoseconds;  // a rough cost per portfolio, the same on every machine
};

KernelChoice cheapest_kernel(const Distribution& distribution, int order);

// What the threads share. Portfolios are in standard units: the weights times `scales`.
struct BatchPlan {
  BatchPlan(const Distribution& source, int moment_order, Vector asset_scales);

  const Distribution& distribution;
  int order;
  Vector scales;
  Kernel kernel;
  Matrix correlation;
  std::unique_ptr<Monomials> monomials;
  Matrix slopes;     // a column for each asset, and a row for each monomial or period
  Matrix by_period;  // the sample again, a column for each period
};

// One thread's workspace.
class BatchMoments {
 public:
  explicit BatchMoments(const BatchPlan& plan);

  void evaluate(const Matrix& x);
  // Gradients divided by their order, so that the product with x is the moment.
  const Matrix& second() const { return second_; }
  const Matrix& higher() const { return higher_; }

 private:
  void contract_tensor(const Matrix& x);
  void contract_sample(const Matrix& x);
  void ask_model(const Matrix& x);

  const BatchPlan& plan_;
  Matrix second_, higher_, terms_;
  std::unique_ptr<MomentEvaluator> model_;
  Vector w_;
};

}  // namespace tailfolio
