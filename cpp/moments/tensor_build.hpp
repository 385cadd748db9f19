#pragma once

#include "common/panel.hpp"
#include "moments/evaluator.hpp"

namespace tailfolio {

// The packed comoments of a centred sample, as a blocked matrix product of column products.
// Beyond `packed` it needs about half a megabyte a thread.
void build_sample_tensor(const Panel& centred, int order, double* packed);

// The packed comoments behind any evaluator, read off its Hessians. `scales` are the assets'
// volatilities, which keep the differences taken here well conditioned.
void build_tensor_from_hessians(MomentEvaluator& moments, const Vector& scales, int order,
                                double* packed);

}  // namespace tailfolio
