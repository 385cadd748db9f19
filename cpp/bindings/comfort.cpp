#include "bindings/bindings.hpp"

namespace tailfolio {

void bind_comfort(py::module_ /*module*/) {}

}  // namespace tailfolio
