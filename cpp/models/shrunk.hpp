#pragma once

#include <functional>
#include <optional>
#include <utility>

#include "models/model.hpp"

namespace tailfolio {

// Fits a model and its target to part of a window.
using FitBoth = std::function<std::pair<DistributionPtr, DistributionPtr>(const Window&)>;

// The target's share in the mix that best forecasts rows which neither was fitted to. Five blocks
// of consecutive rows are held out in turn.
double cross_validated_intensity(const Window& window, const FitBoth& fit);

// A ShrunkDistribution of the two fits. Without an intensity, each window's is cross-validated.
ModelPtr shrunk_model(ModelPtr model, ModelPtr target, std::optional<double> intensity);

}  // namespace tailfolio
