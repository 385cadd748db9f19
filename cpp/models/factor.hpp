#pragma once

#include "distributions/factor.hpp"
#include "models/model.hpp"

namespace tailfolio {

// Least squares on the window's factors or, where it has none, on this many principal components.
ModelPtr factor_model(Index components);

// The fit behind it. `scores` receives the factors' values, one period a row.
std::shared_ptr<FactorDistribution> fit_factors(const Window& window, Index components,
                                                Matrix& scores);

}  // namespace tailfolio
