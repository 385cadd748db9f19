#pragma once

#include "bindings/bindings.hpp"

namespace tailfolio {

// The loops over every cell of a delimited file, in reading and in writing.
void bind_text(py::module_ module);

}  // namespace tailfolio
