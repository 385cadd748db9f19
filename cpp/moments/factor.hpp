#pragma once

#include <memory>

#include "moments/evaluator.hpp"

namespace tailfolio {

// Moments of B f + e, where the residuals e are independent of the factors f and of each other:
// O(NK) a gradient, beyond the factors' own cost. `residuals` has the central moments of orders
// 2 to 4 as its columns, and `factors` must give the second moment wherever it gives the fourth.
// Both matrices are borrowed.
std::unique_ptr<MomentEvaluator> factor_moments(const Matrix& loadings, const Matrix& residuals,
                                                std::unique_ptr<MomentEvaluator> factors,
                                                Orders orders);

}  // namespace tailfolio
