#pragma once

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
ModelPtr ghyp_model(Family family, bool skewed, Index max_iterations, double tolerance);

// The window without the rows on which no asset moved.
Window without_holidays(const Window& window);

}  // namespace tailfolio
