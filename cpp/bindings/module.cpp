#include "bindings/bindings.hpp"
#include "bindings/callback.hpp"
#include "bindings/text.hpp"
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

// Once the interpreter is shutting down, Python before 3.14 ends any other thread that asks for the
// GIL with pthread_exit. That unwinds the stack, and aborts the process at the first destructor or
// OpenMP region. So a daemon thread sleeps here until the process ends, as it does from 3.14 on.
// Asking first whether the interpreter is alive would leave a race.
template <class Step>
void sleep_if_ended(const Step& step) {
  struct Guard {
    bool ended = true;
    ~Guard() {
      while (ended) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } guard;
  step();
  guard.ended = false;
}

void take_gil(PyThreadState* thread) {
  sleep_if_ended([&] { PyEval_RestoreThread(thread); });
}

// Runs signal handlers and `tick`. Both are Python code, which may hand over the GIL and ask again.
void poll_python(PyThreadState* thread, const std::function<void()>& tick) {
  take_gil(thread);
  std::exception_ptr failure;
  sleep_if_ended([&] {
    try {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (tick) tick();
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
  });
  PyEval_SaveThread();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace

Released::Released(std::function<void()> tick)
    : watch_([this, tick = std::move(tick)] { poll_python(thread_, tick); }),
      thread_(PyEval_SaveThread()) {}

Released::~Released() { take_gil(thread_); }

void call_python(const std::function<void()>& code) {
  poll_python(PyGILState_GetThisThreadState(), code);
}

py::object error_class(Fault fault) {
  const char* name = fault == Fault::kInput        ? "InputError"
                     : fault == Fault::kInfeasible ? "InfeasibleError"
                                                   : "ConvergenceError";
  return py::module_::import("tailfolio.errors").attr(name);
}

}  // namespace tailfolio

PYBIND11_MODULE(TAILFOLIO_MODULE, module) {
  using namespace tailfolio;
  py::register_local_exception_translator(translate);

  py::module_ runtime = module.def_submodule("runtime");
  runtime.def("thread_count", &thread_count);
  runtime.def("cap_threads", &cap_threads);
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
  bind_rules(module.def_submodule("rules"));
  bind_kurtosis(module.def_submodule("kurtosis"));
  bind_rolling(module.def_submodule("rolling"));
  bind_text(module.def_submodule("text"));
}
