#pragma once

#include "common/panel.hpp"

namespace tailfolio {

// X v for the leading eigenvectors v of the covariance, largest first, each signed so that its
// entries have a positive sum. Many assets go through Lanczos' method, which forms no N x N matrix.
Matrix principal_scores(const Panel& centred, Index count);

}  // namespace tailfolio
