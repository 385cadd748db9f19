// Built without vector flags, so that it can run before a variant is chosen. It uses Python's own
// interface, because pybind11 would take longer to compile than this module is worth.
#include <Python.h>

#include <array>

#include "bindings/variants.hpp"

namespace {

PyObject* supported(PyObject* /*module*/, PyObject* /*arguments*/) {
  return PyUnicode_FromString(tailfolio::supported_variants());
}

std::array<PyMethodDef, 2> methods{{{"supported", supported, METH_NOARGS, nullptr}, {}}};
PyModuleDef definition{
    PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, methods.data(), nullptr, nullptr, nullptr, nullptr};

}  // namespace

// NOLINTNEXTLINE(bugprone-reserved-identifier): Python derives the name from the module's.
PyMODINIT_FUNC PyInit__cpu() { return PyModuleDef_Init(&definition); }
