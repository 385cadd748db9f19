#pragma once

#include "bindings/bindings.hpp"

namespace tailfolio {

void bind_aligner(py::module_& module);

}  // namespace tailfolio
