// Strategies that are rules of their own, and not one optimisation problem.
#include "bindings/bindings.hpp"
#include "strategies/hierarchical.hpp"
#include "strategies/kurtosis_parity.hpp"
#include "strategies/target_risk.hpp"

namespace tailfolio {
namespace {

// For an inner strategy that runs in Python: `solve` maps a mandate to weights.
Solution scale_from_python(const RiskTarget& target, const Distribution& distribution,
                           const Mandate& mandate, const py::function& solve) {
  return scale_to_target(target, distribution, mandate, [&](const Mandate& posed) {
    Solution solution;
    try {
      solution.weights = solve(Mandate(posed)).cast<Vector>();
    } catch (const py::error_already_set& error) {
      if (!error.matches(error_class(Fault::kInfeasible))) throw;
      fail(Fault::kInfeasible, std::string(py::str(error.value())));
    }
    return solution;
  });
}

}  // namespace

void bind_rules(py::module_ module) {
  module.def("kurtosis_parity", [](double barrier, bool centred, Index starts, std::uint32_t seed) {
    return kurtosis_parity({barrier, centred, starts, seed});
  });
  py::enum_<Linkage>(module, "Linkage", py::module_local())
      .value("ward", Linkage::kWard)
      .value("single", Linkage::kSingle)
      .value("complete", Linkage::kComplete)
      .value("average", Linkage::kAverage)
      .value("weighted", Linkage::kWeighted)
      .value("centroid", Linkage::kCentroid)
      .value("median", Linkage::kMedian);
  module.def("hierarchical_parity", [](MeasurePtr measure, Linkage linkage, bool along_tree,
                                       Index clusters, bool law_invariant) {
    return hierarchical_parity(std::move(measure), {linkage, along_tree, clusters, law_invariant});
  });
  py::class_<RiskTarget>(module, "RiskTarget", py::module_local())
      .def(py::init<MeasurePtr, double, double>())
      .def("around", [](const RiskTarget& self,
                        StrategyPtr inner) { return target_risk(std::move(inner), self); })
      .def("scale", &scale_from_python);
}

}  // namespace tailfolio
