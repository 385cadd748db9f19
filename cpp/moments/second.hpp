#pragma once

#include <functional>
#include <memory>

#include "common/panel.hpp"
#include "moments/evaluator.hpp"

namespace tailfolio {

// The variance of a sample's portfolios. It reads the sample until that has cost more than forming
// the covariance would, and then asks for the covariance, which must outlive it. So a short solve
// forms no matrix, and a long one stops passing over the data.
std::unique_ptr<MomentEvaluator> sample_variance(const Panel& centred,
                                                 std::function<const Matrix&()> covariance);

}  // namespace tailfolio
