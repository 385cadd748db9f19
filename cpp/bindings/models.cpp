#include "bindings/bindings.hpp"
#include "models/factor.hpp"
#include "models/gaussian.hpp"
#include "models/ghyp.hpp"
#include "models/shrunk.hpp"
#include "models/views.hpp"
#include "models/weights.hpp"

namespace tailfolio {
namespace {

// `fit` takes rows and their weights, and returns a list of the two distributions.
double intensity_by_callback(const MatrixView& returns, const Vector& weights,
                             const py::object& fit) {
  const MatrixView factors = returns.leftCols(0);
  const auto fit_both = [&](const Window& training) {
    try {
      const py::list laws = fit(training.rows, Vector(training.weights));
      return std::make_pair(laws[0].cast<DistributionPtr>(), laws[1].cast<DistributionPtr>());
    } catch (const py::error_already_set& error) {
      if (!error.matches(error_class(Fault::kInput))) throw;
      throw Error(Fault::kInput, py::str(error.value()));
    }
  };
  return cross_validated_intensity(reweighted(whole_table(returns, factors), weights), fit_both);
}

void bind_wrappers(py::module_& module) {
  py::class_<KnownMeans>(module, "KnownMeans", py::module_local())
      .def(py::init<Matrix, Indices, std::string>())
      .def("at", &KnownMeans::at);
  py::class_<Views>(module, "Views", py::module_local())
      .def(py::init<Matrix, Vector, Vector, std::vector<std::string>, Vector, double, double>())
      .def("posterior", [](const Views& self, const Distribution& law, const Indices& assets) {
        Posterior posterior = self.posterior(law, assets);
        return py::make_tuple(std::move(posterior.mean), std::move(posterior.map), posterior.notes);
      });
  module.def("decay_weights", &decay_weights);
  module.def("decayed", &decayed_model);
  module.def("known_mean", &known_mean_model);
  module.def("fitted_mean", &fitted_mean_model);
  module.def("black_litterman", &black_litterman_model);
  module.def("shrunk", &shrunk_model);
  module.def("cross_validated_intensity", &intensity_by_callback);
}

}  // namespace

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
  module.def("fit_ghyp", [](const Model& model, const MatrixView& returns, const Vector& weights) {
    return released([&] {
      const MatrixView factors = returns.leftCols(0);
      return fit_ghyp(model, reweighted(whole_table(returns, factors), weights));
    });
  });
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
  bind_wrappers(module);
}

}  // namespace tailfolio
