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
      .def_readonly("common_parameters", &ComfortReport::common_parameters)
      .def_readonly("common_scales", &ComfortReport::common_scales)
      .def_readonly("dcc_alpha", &ComfortReport::dcc_alpha)
      .def_readonly("dcc_beta", &ComfortReport::dcc_beta)
      .def_readonly("pooling", &ComfortReport::pooling)
      .def_readonly("log_likelihoods", &ComfortReport::log_likelihoods)
      .def_readonly("converged", &ComfortReport::converged);
  py::class_<ComfortOptions>(module, "Options", py::module_local())
      .def(py::init<std::optional<Family>, bool, bool, bool, Index, double>())
      .def("model", &comfort_model)
      .def("fit", [](const ComfortOptions& self, const MatrixView& returns, bool likelihoods) {
        return released([&] {
          return fit_comfort(self, whole_table(returns, returns.leftCols(0)), likelihoods);
        });
      });
}

}  // namespace tailfolio
