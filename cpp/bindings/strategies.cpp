#include "bindings/bindings.hpp"
#include "solvers/feasibility.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {
namespace {

py::object array_or_none(const Vector& values) {
  if (values.size() == 0) return py::none();
  py::array_t<double> array(values.size());
  std::copy_n(values.data(), values.size(), array.mutable_data());
  return std::move(array);
}

// Few callers read it, so it goes in the cheapest form: raw numbers, and names that end in a null.
py::tuple packed_report(const LimitReport& report) {
  std::string names;
  for (const std::string& name : report.names) names.append(name) += '\0';
  const py::bytes numbers(reinterpret_cast<const char*>(report.table.data()),
                          report.table.size() * sizeof(double));
  return py::make_tuple(numbers, names);
}

// All at once, in the order of the Python class: reading them one by one outlasts a small solve.
py::tuple solution_fields(const Solution& s) {
  return py::make_tuple(array_or_none(s.weights), s.objective, status_name(s.status), s.iterations,
                        s.residual, s.lower_bound, s.gap, array_or_none(s.shares),
                        array_or_none(s.targets), s.upper_bound, packed_report(s.report), s.notes);
}

void bind_mandate(py::module_& module) {
  py::class_<Mandate, std::shared_ptr<Mandate>>(module, "Mandate", py::module_local())
      .def(py::init<>())
      .def_readwrite("budgets", &Mandate::budgets)
      .def_readwrite("benchmark", &Mandate::benchmark)
      .def_readwrite("reference", &Mandate::reference)
      .def_property_readonly("path_dependent", &Mandate::path_dependent)
      .def_property_readonly("lacks_holdings",
                             [](const Mandate& self) {
                               return self.path_dependent() && !self.limits.turnover.applies();
                             })
      .def("add_bounds", &Mandate::add_bounds)
      .def(
          "add_turnover",
          [](Mandate& self, const Vector& previous, double limit, const Vector& rates, int policy) {
            self.add_turnover(previous, limit, rates, static_cast<OnConflict>(policy));
          })
      .def("add_net_exposure", &Mandate::add_net_exposure)
      .def("add_gross",
           [](Mandate& self, double limit, double rate, double ridge) {
             self.limits.gross.limit = std::min(self.limits.gross.limit, limit);
             self.limits.gross.rate += rate;
             self.ridge += ridge;
           })
      .def("add_risk_limit",
           [](Mandate& self, MeasurePtr measure, Vector benchmark, double limit, std::string name) {
             self.risk_limits.push_back(
                 {std::move(measure), std::move(benchmark), limit, std::move(name)});
           })
      .def("add_holdings",
           [](Mandate& self, std::optional<Index> most, double least_size, double gap,
              double seconds) {
             self.add_holdings({most.value_or(Cardinality{}.most), least_size, gap, seconds});
           })
      .def("add_min_return",
           [](Mandate& self, double floor) { self.min_return = std::max(self.min_return, floor); })
      .def("add_row",
           [](Mandate& self, Vector coefficients, double lower, double upper, std::string name) {
             self.limits.rows.push_back({std::move(coefficients), lower, upper, std::move(name)});
           })
      .def("add_group_budget",
           [](Mandate& self, MeasurePtr measure, Indices group, Vector lower, Vector upper,
              std::vector<std::string> names) {
             self.group_budgets.push_back({std::move(measure), std::move(group), std::move(lower),
                                           std::move(upper), std::move(names)});
           })
      .def_property_readonly(
          "penalised",
          [](const Mandate& self) { return self.ridge > 0 || self.limits.gross.rate > 0; })
      .def("restricted", &Mandate::restricted)
      .def("violation", [](const Mandate& self, const Distribution& distribution, const Vector& w) {
        return self.problem_for(distribution).violation(w);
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
           })
      .def("solve_to_fields", [](const Strategy& self, const Distribution& distribution,
                                 const Mandate& mandate) {
        return solution_fields(released([&] { return self.solve(distribution, mandate, {}); }));
      });
  module.def("equal_weight", &equal_weight);
  module.def("inverse_risk", &inverse_risk);
  module.def("risk_parity", [](MeasurePtr measure, int constrained) {
    return risk_parity(std::move(measure), static_cast<Constrained>(constrained));
  });
  module.def("mean_risk", &mean_risk);
  module.def("maximum_ratio", &maximum_ratio);
  module.def("moment_tilt", &moment_tilt);
  module.def("frontier", [](const MeasurePtr& measure, const Distribution& distribution,
                            const Mandate& mandate, const Vector& targets, Index count) {
    std::vector<Solution> points;
    Matrix weights;
    Vector risks;
    released([&] {
      points = frontier(measure, distribution, mandate, targets, count);
      const Term term = measure->term(distribution, mandate.benchmark);
      weights.resize(length(points), distribution.assets());
      risks.resize(length(points));
      for (Index k = 0; k < risks.size(); ++k) {
        weights.row(k) = points[k].weights;
        risks[k] = term.value(points[k].weights);
      }
    });
    std::vector<std::string> statuses;
    std::vector<std::string> notes;
    for (const Solution& point : points) {
      statuses.emplace_back(status_name(point.status));
      notes.insert(notes.end(), point.notes.begin(), point.notes.end());
    }
    return py::make_tuple(std::move(weights), std::move(risks), statuses, notes);
  });
  module.def("minimum_risk", &minimum_risk);
}

}  // namespace tailfolio
