#include "bindings/bindings.hpp"
#include "moments/tensor.hpp"

namespace tailfolio {

void bind_moments(py::module_ module) {
  using Flat = Eigen::Ref<const Vector>;
  module.def("unpack", [](const Flat& packed, Index assets, int order, Eigen::Ref<Vector> dense) {
    released([&] { unpack_tensor({packed.data(), assets, order}, dense.data()); });
  });
  // The largest magnitude, which is not finite if any entry is not, and the largest column minimum.
  module.def("extremes", [](const MatrixView& table) {
    double largest = 0;
    double floor = -kInfinity;
    for (Index j = 0; j < table.cols(); ++j) {
      const auto column = table.col(j);
      if (!std::isfinite(column.sum())) return std::make_pair(kInfinity, floor);
      const double least = column.minCoeff();
      largest = std::max({largest, -least, column.maxCoeff()});
      floor = std::max(floor, least);
    }
    return std::make_pair(largest, floor);
  });
  module.def("pack", [](const Flat& dense, Index assets, int order, Eigen::Ref<Vector> packed) {
    return released([&] { return pack_tensor(dense.data(), assets, order, packed.data()); });
  });
}

}  // namespace tailfolio
