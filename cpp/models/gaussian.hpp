#pragma once

#include "models/model.hpp"

namespace tailfolio {

// As gaussian_model, with the covariance shrunk towards a multiple of the identity by the rule of
// Ledoit and Wolf (2004), as in scikit-learn.
ModelPtr ledoit_wolf_model();

}  // namespace tailfolio
