#include "kurtosis/batch.hpp"

#include <algorithm>
#include <utility>

#include "common/lanes.hpp"
#include "common/parallel.hpp"
#include "distributions/comoments.hpp"
#include "distributions/empirical.hpp"
#include "distributions/factor.hpp"
#include "moments/tensor.hpp"

namespace tailfolio {
namespace {

constexpr Index kMostTensorKernelAssets = 48;
// Monomials or periods taken at a time, so that their batch stays in the first cache.
constexpr Index kTermsAtOnce = 96;

// Takes as many tiles of `Rows` as fit, and then the rest as one.
template <int Rows>
void add_tiles(const double* a, Index stride, const double* b, Index depth, Index rows,
               double* out) {
  for (; rows >= Rows; rows -= Rows, a += Rows * stride) {
    const Tile<Rows> tile = multiply_tile<Rows>(a, stride, b, kTileWidth, depth);
#pragma GCC unroll 8
    for (int r = 0; r < Rows; ++r) {
#pragma GCC unroll 3
      for (Index v = 0; v < kTileVectors; ++v, out += kLanes) store(out, load(out) + tile[r][v]);
    }
  }
  if constexpr (Rows > 1) {
    if (rows > 0) add_tiles<Rows - 1>(a, stride, b, depth, rows, out);
  }
}

// out += b a, for the batches b and out.
void add_batch_product(const Matrix& b, const MatrixView& a, Matrix& out) {
  add_tiles<kManyRegisters ? 8 : 4>(a.data(), a.outerStride(), b.data(), a.rows(), a.cols(),
                                    out.data());
}

Matrix tensor_slopes(const BatchPlan& plan) {
  const Monomials& monomials = *plan.monomials;
  const int degree = plan.order - 1;
  Vector packed(monomials.count(plan.order));
  plan.distribution.fill_comoments(plan.order, packed.data());
  Matrix slopes(monomials.count(degree), monomials.variables());
  for (Index m = 0; m < slopes.rows(); ++m) {
    double weight = monomials.orderings(degree, m);
    for (int k = 0; k < degree; ++k) weight /= plan.scales[monomials.factors(degree, m)[k]];
    for (Index i = 0; i < slopes.cols(); ++i) {
      slopes(m, i) = weight * packed[monomials.times(degree, i)[m]] / plan.scales[i];
    }
  }
  return slopes;
}

}  // namespace

KernelChoice cheapest_kernel(const Distribution& distribution, int order) {
  // Nanoseconds for a multiply-add in a batch, for one outside it, and for a call to a model.
  constexpr double kBatched = 0.04;
  constexpr double kSingle = 0.2;
  constexpr double kCall = 300;
  const Index assets = distribution.assets();
  const auto n = static_cast<double>(assets);
  const auto* sample = dynamic_cast<const EmpiricalDistribution*>(&distribution);
  const double periods = sample != nullptr ? static_cast<double>(sample->centred().rows()) : 0;

  double products = n * n;
  if (sample != nullptr) {
    products = 3 * periods * n;
  } else if (const auto* factor = dynamic_cast<const FactorDistribution*>(&distribution)) {
    products = 20 * n * static_cast<double>(factor->loadings().cols()) + 5 * kCall;
  } else if (dynamic_cast<const ComomentDistribution*>(&distribution) != nullptr) {
    products = 3 * static_cast<double>(packed_size(assets, order));
  }
  KernelChoice best{Kernel::kModel, kCall + kSingle * products};
  const auto consider = [&](Kernel kernel, double terms) {
    const double cost = kBatched * (n + 4) * (terms + n);
    if (cost < best.nanoseconds) best = {kernel, cost};
  };
  if (sample != nullptr) consider(Kernel::kSample, 2 * periods);
  if (assets <= kMostTensorKernelAssets) {
    consider(Kernel::kTensor, static_cast<double>(packed_size(assets, order - 1)));
  }
  return best;
}

BatchPlan::BatchPlan(const Distribution& source, int moment_order, Vector asset_scales)
    : distribution(source),
      order(moment_order),
      scales(std::move(asset_scales)),
      kernel(cheapest_kernel(source, moment_order).kernel) {
  if (kernel == Kernel::kModel) return;
  const Index n = scales.size();
  correlation = distribution.moment_hessian(Vector::Zero(n), 2);
  for (Index i = 0; i < n; ++i) correlation.col(i).array() /= 2 * scales[i] * scales.array();
  if (kernel == Kernel::kTensor) {
    monomials = std::make_unique<Monomials>(n, order);
    slopes = tensor_slopes(*this);
    return;
  }
  const Panel& sample = dynamic_cast<const EmpiricalDistribution&>(distribution).centred();
  slopes.resize(sample.rows(), n);
  for (Index i = 0; i < n; ++i) slopes.col(i) = sample.column(i) / scales[i];
  by_period = slopes.transpose();
  for (Index i = 0; i < n; ++i) {
    for (Index t = 0; t < sample.rows(); ++t) slopes(t, i) *= sample.probabilities()[t];
  }
}

BatchMoments::BatchMoments(const BatchPlan& plan)
    : plan_(plan),
      second_(kTileWidth, plan.scales.size()),
      higher_(kTileWidth, plan.scales.size()),
      terms_(kTileWidth, kTermsAtOnce) {
  if (plan.kernel == Kernel::kModel) {
    model_ = plan.distribution.moments({true, plan.order == 3, plan.order == 4});
  }
}

void BatchMoments::evaluate(const Matrix& x) {
  if (plan_.kernel == Kernel::kModel) {
    ask_model(x);
    return;
  }
  second_.setZero();
  higher_.setZero();
  add_batch_product(x, plan_.correlation, second_);
  if (plan_.kernel == Kernel::kTensor) {
    contract_tensor(x);
  } else {
    contract_sample(x);
  }
}

void BatchMoments::contract_tensor(const Matrix& x) {
  const int degree = plan_.order - 1;
  for (Index first = 0; first < plan_.slopes.rows(); first += kTermsAtOnce) {
    const Index count = std::min(kTermsAtOnce, plan_.slopes.rows() - first);
    const Monomials::Factors* factors = &plan_.monomials->factors(degree, first);
    const double* columns = x.data();
    double* terms = terms_.data();
    for (Index m = 0; m < count; ++m, terms += kTileWidth) {
      const double* a = columns + factors[m][0] * kTileWidth;
      const double* b = columns + factors[m][1] * kTileWidth;
      const double* c = columns + factors[m][2] * kTileWidth;
#pragma GCC unroll 3
      for (Index v = 0; v < kTileWidth; v += kLanes) {
        const Lanes pair = load(a + v) * load(b + v);
        store(terms + v, degree == 3 ? pair * load(c + v) : pair);
      }
    }
    add_batch_product(terms_, plan_.slopes.middleRows(first, count), higher_);
  }
}

void BatchMoments::contract_sample(const Matrix& x) {
  for (Index first = 0; first < plan_.slopes.rows(); first += kTermsAtOnce) {
    const Index count = std::min(kTermsAtOnce, plan_.slopes.rows() - first);
    terms_.setZero();
    add_batch_product(x, plan_.by_period.middleCols(first, count), terms_);
    double* terms = terms_.data();
    const bool cube = plan_.order == 4;
    for (Index k = 0; k < count * kTileWidth; k += kLanes) {
      const Lanes p = load(terms + k);
      store(terms + k, cube ? p * p * p : p * p);
    }
    add_batch_product(terms_, plan_.slopes.middleRows(first, count), higher_);
  }
}

void BatchMoments::ask_model(const Matrix& x) {
  for (Index p = 0; p < kTileWidth; ++p) {
    check_interrupt();
    w_ = x.row(p).transpose().cwiseQuotient(plan_.scales);
    model_->evaluate(w_);
    const Matrix& gradients = model_->gradients();
    for (Index i = 0; i < w_.size(); ++i) {
      second_(p, i) = gradients(i, 0) / (2 * plan_.scales[i]);
      higher_(p, i) = gradients(i, plan_.order - 2) / (plan_.order * plan_.scales[i]);
    }
  }
}

}  // namespace tailfolio
