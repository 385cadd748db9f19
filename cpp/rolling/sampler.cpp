#include "rolling/sampler.hpp"

#include <cmath>

namespace tailfolio {
namespace {

// The return over rows [from, last]. A single return comes through to the bit.
double compounded(const double* column, Index from, Index last, bool log_returns) {
  double total = 0;
  for (Index t = from; t <= last; ++t) {
    if (!std::isnan(column[t])) total += log_returns ? column[t] : column[t] * (1 + total);
  }
  return total;
}

Index span_start(const Selection& chosen, Index k) {
  return k == 0 ? chosen.from : chosen.rows[k - 1] + 1;
}

}  // namespace

Matrix shared_returns(const MatrixView& table, const Indices& columns, const Selection& chosen,
                      bool log_returns) {
  Matrix values(length(chosen.rows), length(columns));
  for (Index j = 0; j < values.cols(); ++j) {
    const double* column = table.col(columns[j]).data();
    for (Index k = 0; k < values.rows(); ++k) {
      values(k, j) = compounded(column, span_start(chosen, k), chosen.rows[k], log_returns);
    }
  }
  return values;
}

Sampler::Sampler(const MatrixView& returns, const MatrixView& factors, const Model& model,
                 bool log_returns)
    : returns_(returns), factors_(factors), model_(model.fresh()), log_returns_(log_returns) {}

Fit Sampler::fit(const Selection& chosen) {
  if (from_.empty() && chosen.is_contiguous()) {
    return model_->fit({returns_, factors_, chosen.rows, chosen.assets});
  }
  update(chosen);
  const MatrixView returns = own_returns_;
  const MatrixView factors = own_factors_;
  return model_->fit({returns, factors, chosen.rows, chosen.assets});
}

void Sampler::update(const Selection& chosen) {
  // A model may read again the rows of its last fit, so it must forget any that change.
  bool revised = from_.empty();
  if (from_.empty() || chosen.assets != assets_) {
    own_returns_.resize(returns_.rows(), returns_.cols());
    own_factors_.resize(factors_.rows(), factors_.cols());
    from_.assign(returns_.rows(), -1);
    assets_ = chosen.assets;
  }
  for (Index k = 0; k < length(chosen.rows); ++k) {
    const Index row = chosen.rows[k];
    const Index from = span_start(chosen, k);
    if (from_[row] == from) continue;
    revised = revised || from_[row] >= 0;
    from_[row] = from;
    for (const Index j : assets_) {
      own_returns_(row, j) = compounded(returns_.col(j).data(), from, row, log_returns_);
    }
    for (Index j = 0; j < factors_.cols(); ++j) {
      own_factors_(row, j) = compounded(factors_.col(j).data(), from, row, log_returns_);
    }
  }
  if (revised) forget();
}

}  // namespace tailfolio
