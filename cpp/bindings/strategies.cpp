#include "bindings/bindings.hpp"
#include "solvers/feasibility.hpp"
#include "strategies/descend.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {
namespace {

py::object array_or_none(const Vector& values) {
  if (values.size() == 0) return py::none();
  py::array_t<double> array(values.size());
  std::copy(values.begin(), values.end(), array.mutable_data());
  return std::move(array);
}

// All at once, in the order of the Python class: reading them one by one outlasts a small solve.
py::tuple solution_fields(const Solution& s) {
  return py::make_tuple(array_or_none(s.weights), s.objective, status_name(s.status), s.iterations,
                        s.residual, s.lower_bound, s.gap, array_or_none(s.shares),
                        array_or_none(s.targets), s.notes);
}

void bind_mandate(py::module_& module) {
  py::class_<Mandate, std::shared_ptr<Mandate>>(module, "Mandate", py::module_local())
      .def(py::init<>())
      .def_readwrite("budgets", &Mandate::budgets)
      .def_property_readonly("path_dependent", &Mandate::path_dependent)
      .def_property_readonly("lacks_holdings",
                             [](const Mandate& self) {
                               return self.path_dependent() && !self.limits.turnover.applies();
                             })
      .def("add_bounds", &Mandate::add_bounds)
      .def("add_turnover", &Mandate::add_turnover)
      .def("add_min_return",
           [](Mandate& self, double floor) { self.min_return = std::max(self.min_return, floor); })
      .def("add_row",
           [](Mandate& self, Vector coefficients, double lower, double upper, std::string name) {
             self.limits.rows.push_back({std::move(coefficients), lower, upper, std::move(name)});
           })
      .def("add_group_budget",
           [](Mandate& self, MeasurePtr measure, Indices group, Vector budgets,
              std::vector<std::string> names) {
             self.group_budgets.push_back(
                 {std::move(measure), std::move(group), std::move(budgets), std::move(names)});
           })
      .def("restricted", &Mandate::restricted)
      .def("violation", [](const Mandate& self, const Distribution& distribution, const Vector& w) {
        return self.limits_for(distribution).violation(w, kFeasibility);
      });
}

}  // namespace

void bind_strategies(py::module_ module) {
  bind_mandate(module);
  py::class_<Solution>(module, "Solution", py::module_local())
      .def_readonly("weights", &Solution::weights)
      .def_readonly("objective", &Solution::objective)
      .def_property_readonly("status",
                             [](const Solution& self) { return status_name(self.status); })
      .def_readonly("iterations", &Solution::iterations)
      .def_readonly("residual", &Solution::residual)
      .def_readonly("lower_bound", &Solution::lower_bound)
      .def_readonly("gap", &Solution::gap)
      .def_readonly("shares", &Solution::shares)
      .def_readonly("targets", &Solution::targets)
      .def_readonly("notes", &Solution::notes)
      .def("fields", &solution_fields);
  py::class_<Strategy, StrategyPtr>(module, "Strategy", py::module_local())
      .def("solve",
           [](const Strategy& self, const Distribution& distribution, const Mandate& mandate) {
             return released([&] { return self.solve(distribution, mandate, {}); });
           });
  module.def("descend", [](const Measure& measure, const Distribution& distribution,
                           const Mandate& mandate, const MatrixView& starts, const Vector& pulls) {
    return released([&] { return descend(measure, distribution, mandate, starts, pulls); });
  });
  module.def("equal_weight", &equal_weight);
  module.def("inverse_risk", &inverse_risk);
  module.def("risk_parity", &risk_parity);
  module.def("minimum_risk", &minimum_risk);
}

}  // namespace tailfolio
