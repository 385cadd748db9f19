#pragma once

#include <memory>

#include "moments/evaluator.hpp"

namespace tailfolio {

// The second moment alone, w' S w, for a borrowed S.
std::unique_ptr<MomentEvaluator> covariance_moments(const Matrix& s);

}  // namespace tailfolio
