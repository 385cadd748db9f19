#include "bindings/bindings.hpp"
#include "kurtosis/batch.hpp"
#include "kurtosis/certify.hpp"
#include "kurtosis/langevin.hpp"

namespace tailfolio {
namespace {

void bind_shape_problem(py::module_& module) {
  py::class_<ShapeProblem>(module, "Problem", py::module_local())
      .def(py::init([](const Distribution& distribution, const Mandate& mandate, int order) {
             return released(
                 [&] { return std::make_unique<ShapeProblem>(distribution, mandate, order); });
           }),
           py::keep_alive<1, 2>())
      .def("box",
           [](const ShapeProblem& self) {
             return py::make_tuple(Vector(self.region().lower), Vector(self.region().upper));
           })
      .def("simplex",
           [](const ShapeProblem& self, const Vector& near) {
             const Region& region = self.region();
             return py::make_tuple(region.vertices(), region.cuts(self.limits(), {near}));
           })
      .def("polish",
           [](const ShapeProblem& self, const MatrixView& points, double seconds) {
             return released([&] { return self.polish(points, Deadline(seconds)); });
           })
      .def("improved",
           [](const ShapeProblem& self, const Vector& point, Solution best) {
             released([&] { return self.improve(point, best); });
             return best;
           })
      .def("certify", [](const ShapeProblem& self, const Solution& best, double gap, double seconds,
                         double work, Index nodes) {
        const Budget budget{Deadline(seconds), work, nodes};
        Certificate result = released([&] { return certify(self, best, gap, budget); });
        return py::make_tuple(std::move(result.best), result.status, result.history);
      });
}

}  // namespace

void bind_kurtosis(py::module_ module) {
  bind_shape_problem(module);
  module.attr("MOST_CERTIFIED_ASSETS") = kMostCertifiedAssets;
  module.def("gradient_cost", [](const Distribution& distribution, int order) {
    return cheapest_kernel(distribution, order).nanoseconds;
  });
  module.def("langevin", [](const Distribution& distribution, const Vector& lower,
                            const Vector& upper, int order, Index steps, std::optional<double> step,
                            std::optional<double> temperature, std::uint64_t seed, bool trace,
                            Index first, Index count, double seconds) {
    const LangevinOptions options{order, steps, step, temperature, seed, trace};
    LangevinPaths paths = released([&] {
      return run_langevin(distribution, lower, upper, options, first, count, Deadline(seconds));
    });
    return py::make_tuple(std::move(paths.best), std::move(paths.values), std::move(paths.trace));
  });
}

}  // namespace tailfolio
