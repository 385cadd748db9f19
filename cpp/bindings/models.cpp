#include "bindings/bindings.hpp"
#include "models/factor.hpp"
#include "models/gaussian.hpp"
#include "models/ghyp.hpp"
#include "models/weights.hpp"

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
      .def(
          "fit",
          [](const Model& self, const MatrixView& returns, const Vector& weights) {
            return released([&] {
              const MatrixView factors = returns.leftCols(0);
              return self.fresh()->fit(reweighted(whole_table(returns, factors), weights));
            });
          },
          py::arg("returns"), py::arg("weights") = Vector());
  module.def("empirical", &empirical_model);
  module.def("gaussian", &gaussian_model);
  module.def("ledoit_wolf", &ledoit_wolf_model);
  module.def("ghyp", &ghyp_model);
  module.def("factor", &factor_model);
  module.def("fit_factors", [](const MatrixView& returns, const MatrixView& factors,
                               const Vector& weights, Index components) {
    return released([&] {
      Matrix scores;
      auto distribution =
          fit_factors(reweighted(whole_table(returns, factors), weights), components, scores);
      return std::make_pair(std::move(distribution), std::move(scores));
    });
  });
  module.def("decay_weights", &decay_weights);
  module.def("decayed", &decayed_model);
}

}  // namespace tailfolio
