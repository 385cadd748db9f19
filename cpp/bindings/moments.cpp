#include "bindings/bindings.hpp"
#include "moments/tensor.hpp"

namespace tailfolio {

void bind_moments(py::module_ module) {
  using Flat = Eigen::Ref<const Vector>;
  module.def("unpack", [](const Flat& packed, Index assets, int order, Eigen::Ref<Vector> dense) {
    released([&] { unpack_tensor({packed.data(), assets, order}, dense.data()); });
  });
  module.def("pack", [](const Flat& dense, Index assets, int order, Eigen::Ref<Vector> packed) {
    return released([&] { return pack_tensor(dense.data(), assets, order, packed.data()); });
  });
}

}  // namespace tailfolio
