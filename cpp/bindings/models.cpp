#include "bindings/bindings.hpp"
#include "models/factor.hpp"
#include "models/ghyp.hpp"

namespace tailfolio {

void bind_models(py::module_ module) {
  py::enum_<Family>(module, "Family", py::module_local())
      .value("nig", Family::kNig)
      .value("t", Family::kT)
      .value("laplace", Family::kLaplace)
      .value("vg", Family::kVg)
      .value("ghyp", Family::kGhyp);
  py::class_<Fit>(module, "Fit", py::module_local())
      .def_readonly("distribution", &Fit::distribution)
      .def_readonly("log_likelihood", &Fit::log_likelihood)
      .def_readonly("iterations", &Fit::iterations)
      .def_readonly("converged", &Fit::converged)
      .def_readonly("notes", &Fit::notes);
  py::class_<Model, ModelPtr>(module, "Model", py::module_local())
      .def("fit", [](const Model& self, const MatrixView& returns) {
        return released(
            [&] { return self.fresh()->fit(whole_table(returns, returns.leftCols(0))); });
      });
  module.def("empirical", &empirical_model);
  module.def("gaussian", &gaussian_model);
  module.def("ghyp", &ghyp_model);
  module.def("factor", &factor_model);
  module.def("fit_factors",
             [](const MatrixView& returns, const MatrixView& factors, Index components) {
               return released([&] {
                 Matrix scores;
                 auto distribution = fit_factors(whole_table(returns, factors), components, scores);
                 return std::make_pair(std::move(distribution), std::move(scores));
               });
             });
}

}  // namespace tailfolio
