#include "bindings/bindings.hpp"
#include "bindings/python_measure.hpp"

namespace tailfolio {

void bind_risk(py::module_ module) {
  py::class_<Measure, MeasurePtr>(module, "Measure", py::module_local())
      .def("evaluate",
           [](const Measure& self, const Distribution& distribution, const Vector& w) {
             return released([&] {
               Vector gradient;
               const double value = self.bind(distribution)->evaluate(w, gradient);
               return std::make_pair(value, std::move(gradient));
             });
           })
      .def("hessian",
           [](const Measure& self, const Distribution& distribution, const Vector& w) {
             return released([&] {
               const auto objective = self.bind(distribution);
               Vector gradient;
               objective->evaluate(w, gradient);
               return objective->curvature().dense();
             });
           })
      .def("caveat", &Measure::caveat)
      .def("convex",
           [](const Measure& self, const Distribution& distribution) {
             return self.geometry(distribution) == Geometry::kConvex;
           })
      .def("historical",
           [](const Measure& self, const Distribution& distribution) {
             const Geometry geometry = self.geometry(distribution);
             return geometry == Geometry::kScenarios || geometry == Geometry::kRagged;
           })
      .def_property_readonly("scale_free", &Measure::scale_free)
      .def_property_readonly("degree_one", &Measure::degree_one);
  module.def("volatility", &volatility);
  module.def("variance", &variance);
  module.def("fourth_moment", &fourth_moment);
  module.def("kurtosis", &kurtosis);
  module.def("squared_skewness", &squared_skewness);
  module.def("expected_shortfall", &expected_shortfall);
  module.def("value_at_risk", &value_at_risk);
  module.def("modified_es", &modified_es);
  module.def("modified_var", &modified_var);
  module.def("lower_moment", &lower_moment);
  module.def("entropic_var", &entropic_var);
  module.def("worst_loss", &worst_loss);
  module.def("drawdown", &drawdown);
  module.def("python_measure", &python_measure);
  module.def("disutility", [](double mean, double m2, double m3, double m4) {
    return disutility({mean, m2, m3, m4});
  });
  module.def("concentration", &concentration);
}

}  // namespace tailfolio
