#include "bindings/bindings.hpp"
#include "kurtosis/bisection.hpp"
#include "kurtosis/global_search.hpp"

namespace tailfolio {
namespace {

void bind_shape_problem(py::module_& module) {
  py::class_<ShapeProblem>(module, "Problem", py::module_local())
      .def(py::init([](const Distribution& distribution, const Mandate& mandate, int order) {
             return released(
                 [&] { return std::make_unique<ShapeProblem>(distribution, mandate, order); });
           }),
           py::keep_alive<1, 2>())
      .def("box", [](const ShapeProblem& self) {
        return py::make_tuple(Vector(self.region().lower), Vector(self.region().upper));
      });
}

py::tuple bisect_with_chords(const ShapeProblem& problem, const Mandate& mandate,
                             const Solution& best, Index cuts, bool subdivided, double gap,
                             double seconds, Index nodes, double bytes) {
  Bisection result = released([&] {
    const Deadline deadline(seconds);
    ChordBound relaxation(problem, mandate, best.weights, {cuts, subdivided});
    return bisect(problem, relaxation, best, gap, deadline, nodes, bytes);
  });
  Matrix history(length(result.history), 4);
  for (Index row = 0; row < history.rows(); ++row) {
    for (Index k = 0; k < history.cols(); ++k) history(row, k) = result.history[row][k];
  }
  return py::make_tuple(std::move(result.best), result.status, std::move(history));
}

template <class Record>
py::bytes raw_bytes(const std::vector<Record>& records) {
  return {reinterpret_cast<const char*>(records.data()), records.size() * sizeof(Record)};
}

py::object proof_fields(const Certificate& result) {
  const Proof& proof = result.proof;
  if (!proof.whole) return py::none();
  py::list faces, squares;
  for (const LinearLimit& face : result.faces) {
    faces.append(py::make_tuple(Vector(face.coefficients), face.lower));
  }
  for (const CellSquares& s : proof.squares) {
    const py::tuple ranks = py::make_tuple(s.shape.main, s.shape.side, s.shape.cut, s.shape.cuts);
    squares.append(py::make_tuple(s.cell, ranks, Vector(s.factors), Vector(s.units), s.rows,
                                  Vector(s.row_units)));
  }
  return py::make_tuple(proof.level, Vector(proof.anchor), Vector(result.units), faces,
                        raw_bytes(proof.splits), raw_bytes(proof.multipliers), squares);
}

void bind_global_search(py::module_& module) {
  py::class_<GlobalSearch, Strategy, std::shared_ptr<GlobalSearch>>(module, "Search",
                                                                    py::module_local())
      .def(py::init([](const LangevinOptions& langevin, Index paths, bool proves, double gap,
                       std::optional<double> seconds, std::optional<Index> nodes, double memory) {
        return std::make_shared<GlobalSearch>(
            GlobalOptions{langevin, paths, proves, gap, seconds, nodes, memory});
      }))
      .def("plan",
           [](const GlobalSearch& self, const Distribution& distribution) {
             return py::make_tuple(self.certifies(distribution), self.steps(distribution),
                                   self.search_seconds(distribution));
           })
      .def("polish",
           [](const GlobalSearch& self, const ShapeProblem& problem, const MatrixView& points,
              const Vector& values, double seconds) {
             return released(
                 [&] { return self.polish(problem, points, values, Deadline(seconds)); });
           })
      .def("conclude", [](const GlobalSearch& self, const ShapeProblem& problem,
                          const Solution& best, double seconds) {
        Certificate result =
            released([&] { return self.conclude(problem, best, Deadline(seconds)); });
        return py::make_tuple(std::move(result.best), result.status, result.history,
                              proof_fields(result));
      });
}

}  // namespace

void bind_kurtosis(py::module_ module) {
  bind_shape_problem(module);
  py::class_<LangevinOptions>(module, "Walk", py::module_local())
      .def(py::init<int, Index, std::optional<double>, std::optional<double>, std::uint64_t,
                    bool>());
  bind_global_search(module);
  module.def("bisect", &bisect_with_chords);
  module.def("langevin", [](const Distribution& distribution, const Vector& lower,
                            const Vector& upper, const LangevinOptions& options, Index first,
                            Index count, double seconds) {
    LangevinPaths paths = released([&] {
      return run_langevin(distribution, lower, upper, options, first, count, Deadline(seconds));
    });
    return py::make_tuple(std::move(paths.best), std::move(paths.values), std::move(paths.trace));
  });
}

}  // namespace tailfolio
