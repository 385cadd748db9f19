#pragma once

#include <vector>

#include "distributions/gig.hpp"

namespace tailfolio {

// The cumulants of the laws that add each of `distances` to the chi of `law`. A register of them
// shares one rule, which is fastest if neighbours are close.
void posterior_cumulants(const Gig& law, const Vector& distances, std::vector<GigCumulants>& out);

}  // namespace tailfolio
