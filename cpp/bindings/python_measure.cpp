// A measure that the user wrote in Python.
#include "bindings/python_measure.hpp"

#include <utility>

namespace tailfolio {
namespace {

// Solvers run without the GIL, on any thread, so every use of the object takes it.
using Callbacks = std::shared_ptr<py::object>;

class PythonObjective final : public Objective {
 public:
  PythonObjective(Callbacks callbacks, const Distribution& distribution)
      : callbacks_(std::move(callbacks)), distribution_(distribution) {}

  double evaluate(const Vector& w, Vector& gradient) override {
    w_ = w;
    const py::gil_scoped_acquire acquire;
    const py::tuple result = call("evaluate");
    gradient = result[1].cast<Vector>();
    return result[0].cast<double>();
  }

  Curvature& curvature() override {
    const py::gil_scoped_acquire acquire;
    hessian_ = call("hessian").cast<Matrix>();
    curvature_.clear(w_.size());
    curvature_.add_dense(1, hessian_);
    return curvature_;
  }

 private:
  py::object call(const char* method) const {
    return callbacks_->attr(method)(py::cast(&distribution_, py::return_value_policy::reference),
                                    Vector(w_));
  }

  Callbacks callbacks_;
  const Distribution& distribution_;
  Vector w_;
  Matrix hessian_;
  Curvature curvature_;
};

class PythonMeasure final : public Measure {
 public:
  PythonMeasure(py::object callbacks, bool convex)
      : callbacks_(new py::object(std::move(callbacks)),
                   [](py::object* object) {
                     const py::gil_scoped_acquire acquire;
                     delete object;
                   }),
        convex_(convex) {}

  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    return std::make_unique<PythonObjective>(callbacks_, distribution);
  }
  Geometry geometry(const Distribution&) const override {
    return convex_ ? Geometry::kConvex : Geometry::kNonConvex;
  }
  // Python checks the degree where a strategy relies on it.
  bool degree_one() const override { return true; }

 private:
  Callbacks callbacks_;
  bool convex_;
};

}  // namespace

MeasurePtr python_measure(py::object callbacks, bool convex) {
  return std::make_shared<PythonMeasure>(std::move(callbacks), convex);
}

}  // namespace tailfolio
