#pragma once

#include "distributions/distribution.hpp"

namespace tailfolio {

// The law of mean + map (x - E x). A sample stays a sample, and a normal mixture stays one. Any
// other law becomes the factors of a FactorDistribution that has no residuals.
DistributionPtr affine_image(const DistributionPtr& law, const Matrix& map, const Vector& mean);

}  // namespace tailfolio
