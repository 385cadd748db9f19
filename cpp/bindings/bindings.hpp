#pragma once

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <functional>

#include "common/error.hpp"
#include "common/parallel.hpp"
#include "common/window.hpp"

// The Python package checks shapes and values before it calls in here. Bound classes are local to
// their variant of the core, and are never pickled.
namespace tailfolio {

namespace py = pybind11;

// While it lives, the GIL is released and Ctrl-C can stop long loops. `tick` runs now and then,
// with the GIL.
class Released {
 public:
  explicit Released(std::function<void()> tick = nullptr);
  ~Released();
  Released(const Released&) = delete;
  Released& operator=(const Released&) = delete;

 private:
  Watch watch_;
  PyThreadState* thread_;
};

template <class Work>
auto released(const Work& work) {
  const Released scope;
  return work();
}

inline Window whole_table(const MatrixView& returns, const MatrixView& factors) {
  return {returns, factors, all_indices(returns.rows()), all_indices(returns.cols())};
}

py::object error_class(Fault fault);

void bind_moments(py::module_ module);
void bind_distributions(py::module_ module);
void bind_models(py::module_ module);
void bind_comfort(const py::module_& module);
void bind_risk(py::module_ module);
void bind_strategies(py::module_ module);
void bind_rules(py::module_ module);
void bind_kurtosis(py::module_ module);
void bind_rolling(py::module_ module);

}  // namespace tailfolio
