#pragma once

#include <functional>
#include <vector>

#include "models/model.hpp"

namespace tailfolio {

using Models = std::vector<ModelPtr>;

// A model made of others. `fit` is handed copies of `parts` that keep their memory from one window
// to the next. Threads share it, so it must keep none of its own.
ModelPtr wrapping_model(Models parts, std::function<Fit(const Models&, const Window&)> fit);

// Fits a second part, and adds its caveats to those of `first`.
DistributionPtr fit_beside(Model& second, const Window& window, Fit& first);

}  // namespace tailfolio
