#include "models/comfort.hpp"

#include "bindings/bindings.hpp"

namespace tailfolio {

void bind_comfort(const py::module_& module) {
  py::class_<ComfortReport>(module, "Report", py::module_local())
      .def_readonly("fit", &ComfortReport::fit)
      .def_readonly("assets", &ComfortReport::assets)
      .def_readonly("parameters", &ComfortReport::parameters)
      .def_readonly("scales", &ComfortReport::scales)
      .def_readonly("correlation", &ComfortReport::correlation)
      .def_readonly("log_likelihoods", &ComfortReport::log_likelihoods)
      .def_readonly("converged", &ComfortReport::converged);
  py::class_<ComfortOptions>(module, "Options", py::module_local())
      .def(py::init<std::optional<Family>, bool, Index, double>())
      .def("model", &comfort_model)
      .def("fit", [](const ComfortOptions& self, const MatrixView& returns) {
        return released(
            [&] { return fit_comfort(self, whole_table(returns, returns.leftCols(0))); });
      });
}

}  // namespace tailfolio
