#pragma once

#include <optional>
#include <utility>

#include "models/mixing.hpp"
#include "models/model.hpp"

namespace tailfolio {

// Maximum likelihood for the generalized hyperbolic families, normalised to E[G] = 1.
//
// The likelihood is unbounded where the location can settle on a row: always for Laplace and
// variance-gamma laws with lambda <= N/2, and for any family when enough rows are identical. Rows
// of zeros are left out if they are many, or if the fit collapses; if it collapses still, the
// location is held at that of a t fit. So it is if the skew drives Sigma towards a singular
// matrix, and that fit has not converged. Each remedy is noted.
//
// A `shrinkage` above zero gives the estimator of em_shrinkage.cpp in its place, and without a
// value the shrinkage is chosen from each window.
ModelPtr ghyp_model(Family family, bool skewed, Index max_iterations, double tolerance,
                    std::optional<double> shrinkage);

// A fresh fit of such a model, and the shrinkage that it used.
std::pair<Fit, double> fit_ghyp(const Model& model, const Window& window);

// The window without the rows on which no asset moved.
Window without_holidays(const Window& window);

}  // namespace tailfolio
