#include "bindings/bindings.hpp"

namespace tailfolio {

void bind_kurtosis(py::module_ /*module*/) {}

}  // namespace tailfolio
