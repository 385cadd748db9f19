#pragma once

#include "bindings/bindings.hpp"
#include "risk/measure.hpp"

namespace tailfolio {

// `callbacks` has evaluate(distribution, w), which gives the value and the gradient, and
// hessian(distribution, w).
MeasurePtr python_measure(py::object callbacks, bool convex);

}  // namespace tailfolio
