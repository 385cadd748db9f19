#pragma once

#include <memory>

#include "common/panel.hpp"
#include "moments/evaluator.hpp"

namespace tailfolio {

// Moments of a centred sample, from the portfolio's returns: O(TN) a gradient, and no tensor.
std::unique_ptr<MomentEvaluator> sample_moments(const Panel& centred, Orders orders);

// The central moment of each portfolio, one a column.
Vector sample_moment_batch(const Panel& centred, const MatrixView& portfolios, int order);

}  // namespace tailfolio
