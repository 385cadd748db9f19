#include "bindings/bindings.hpp"
#include "common/error.hpp"

namespace tailfolio {
namespace {

void translate(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const Error& error) {
    py::set_error(error_class(error.fault()), error.what());
  }
}

}  // namespace

Released::Released(std::function<void()> tick)
    : watch_([tick = std::move(tick)] {
        const py::gil_scoped_acquire acquire;
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        if (tick) tick();
      }) {}

Released::~Released() = default;

py::object error_class(Fault fault) {
  const char* name = fault == Fault::kInput        ? "InputError"
                     : fault == Fault::kInfeasible ? "InfeasibleError"
                                                   : "ConvergenceError";
  return py::module_::import("tailfolio._errors").attr(name);
}

}  // namespace tailfolio

PYBIND11_MODULE(TAILFOLIO_MODULE, module) {
  using namespace tailfolio;
  py::register_local_exception_translator(translate);

  py::module_ runtime = module.def_submodule("runtime");
  runtime.def("thread_count", &thread_count);
  runtime.def("set_thread_count", &set_thread_count);
#ifdef _OPENMP
  runtime.attr("OPENMP") = true;
#else
  runtime.attr("OPENMP") = false;
#endif
  runtime.attr("COMPILER") = __VERSION__;
  runtime.attr("EIGEN") =
      join(EIGEN_WORLD_VERSION, '.', EIGEN_MAJOR_VERSION, '.', EIGEN_MINOR_VERSION);

  bind_moments(module.def_submodule("moments"));
  bind_distributions(module.def_submodule("distributions"));
  bind_models(module.def_submodule("models"));
  bind_comfort(module.def_submodule("comfort"));
  bind_risk(module.def_submodule("risk"));
  bind_strategies(module.def_submodule("strategies"));
  bind_kurtosis(module.def_submodule("kurtosis"));
  bind_rolling(module.def_submodule("rolling"));
}
