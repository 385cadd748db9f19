#include "bindings/aligner.hpp"
#include "bindings/callback.hpp"
#include "rolling/accounts.hpp"
#include "rolling/forecast.hpp"
#include "rolling/orders.hpp"
#include "rolling/sampler.hpp"
#include "rolling/walk_forward.hpp"

namespace tailfolio {
namespace {

using IndexView = Eigen::Ref<const Eigen::Matrix<Index, Eigen::Dynamic, 1>>;

Indices to_indices(const IndexView& view) { return {view.begin(), view.end()}; }

py::list named_absences(const Absences& absent) {
  py::list named;
  for (const auto& [asset, why] : absent) named.append(py::make_tuple(asset, absence_name(why)));
  return named;
}

// Runs a batch, telling `progress` how many items are done. Returns its values, its statuses, and
// for each item with something to say: its number, failure, notes, assets and absences.
template <class Values, class Batch>
py::tuple run_batch(const Batch& batch, const py::object& progress) {
  Values values;
  std::atomic<Index> done{0};
  const auto outcomes = [&] {
    const Released scope([&] { progress(done.load()); });
    return batch.run(values, done);
  }();
  py::list statuses;
  py::list remarks;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    const Outcome& outcome = outcomes[k];
    const auto& error = outcome.failure;
    statuses.append(error               ? "failed"
                    : outcome.converged ? status_name(outcome.status)
                                        : "not_converged");
    if (!error && outcome.notes.empty() && outcome.absent.empty()) continue;
    const py::object failure = error ? error_class(error->fault())(error->what()) : py::none();
    remarks.append(
        py::make_tuple(k, failure, outcome.notes, outcome.assets, named_absences(outcome.absent)));
  }
  return py::make_tuple(std::move(values), statuses, remarks);
}

void bind_universe(py::module_& module) {
  py::class_<Calendar>(module, "Calendar", py::module_local())
      .def(py::init<Vector, std::optional<Index>>());
  module.def("stale_runs", [](const MatrixView& returns, const Calendar& calendar) {
    py::list found;
    for (Index asset = 0; asset < returns.cols(); ++asset) {
      for (const StaleRun& run : stale_runs(returns, asset, calendar)) {
        found.append(py::make_tuple(asset, run.begin, run.end));
      }
    }
    return found;
  });
  py::class_<Selection>(module, "Selection", py::module_local())
      .def(py::init<>())
      .def_readonly("assets", &Selection::assets)
      .def_readonly("rows", &Selection::rows)
      .def_property_readonly("absent",
                             [](const Selection& self) { return named_absences(self.absent); });
  module.def("shared_returns", &shared_returns);
  py::class_<Universe>(module, "Universe", py::module_local())
      .def(py::init([](const MatrixView& returns, const MatrixView& factors,
                       const Calendar& calendar, Index window, bool expanding,
                       std::optional<double> min_coverage, bool log_returns) {
        return Universe(returns, factors, calendar, {window, expanding, min_coverage}, log_returns);
      }))
      .def("is_complete", &Universe::is_complete)
      .def("select", &Universe::select);
}

void bind_ledger(py::module_& module) {
  // The ledger reads the caller's own table, so a converted copy would not do.
  py::class_<Ledger>(module, "Ledger", py::module_local())
      .def(py::init<const MatrixView&, Vector, const Universe&, bool>(), py::arg().noconvert(),
           py::arg(), py::arg(), py::arg(), py::keep_alive<1, 2>())
      .def("run", [](const Ledger& self, const MatrixView& targets, const IndexView& starts,
                     const std::vector<bool>& skipped, const Vector& costs, const Indices& cash) {
        return released([&] {
          auto record = self.run(targets, to_indices(starts), skipped, costs, cash);
          return std::make_tuple(std::move(record.weights), std::move(record.turnover),
                                 std::move(record.gross), std::move(record.net),
                                 std::move(record.closing), record.ruin);
        });
      });
  py::class_<Holdings>(module, "Holdings", py::module_local())
      .def(py::init<const Ledger&>(), py::keep_alive<1, 2>())
      .def("order", &Holdings::order)
      .def("at", &Holdings::at);
}

void bind_forecasts(py::module_& module) {
  module.def("forecast_rows", [](const MatrixView& returns, const MatrixView& factors,
                                 const Universe& universe, const IndexView& due) {
    return released([&] { return forecast_rows(returns, factors, universe, to_indices(due)); });
  });
  module.def("forecast_tails", [](const Distribution& law, const MatrixView& portfolios,
                                  const Vector& realised, double alpha) {
    std::vector<std::string> notes;
    Matrix figures =
        released([&] { return forecast_tails(law, portfolios, realised, alpha, notes); });
    return py::make_tuple(std::move(figures), notes);
  });
  module.def("forecast_walk",
             [](const MatrixView& returns, const MatrixView& factors, const Universe& universe,
                const Model& model, std::vector<ScoredPortfolio> portfolios, const IndexView& rows,
                const MatrixView& realised, double alpha, Index block, bool stop_at_failure,
                const py::object& progress) {
               return run_batch<Matrix>(
                   ForecastWalk{returns, factors, universe, model, std::move(portfolios),
                                to_indices(rows), realised, alpha, block, stop_at_failure},
                   progress);
             });
}

}  // namespace

void bind_rolling(py::module_ module) {
  bind_universe(module);
  bind_ledger(module);
  bind_aligner(module);
  bind_forecasts(module);
  module.def("find_orders", [](const MatrixView& terms, const IndexView& starts,
                               const Vector& budgets, const MatrixView& metric) {
    return released([&] { return find_orders(terms, to_indices(starts), budgets, metric); });
  });
  module.def(
      "walk_forward", [](const Ledger& ledger, const MatrixView& factors, const Universe& universe,
                         const Model& model, const Strategy& strategy, const Mandate& mandate,
                         const IndexView& ends, Index lag, Index block, bool stop_at_failure,
                         const py::object& progress) {
        return run_batch<Matrix>(WalkForward{ledger, factors, universe, model, strategy, mandate,
                                             to_indices(ends), lag, block, stop_at_failure},
                                 progress);
      });
  module.def("rebalance_accounts",
             [](const MatrixView& returns, const MatrixView& factors, const Universe& universe,
                const Model& model, const MixtureDistribution* shared, const Strategy& strategy,
                const Mandate& house, std::vector<std::shared_ptr<Mandate>> mandates,
                const IndexView& assets, const IndexView& starts, const py::object& progress,
                const py::object& meanwhile) {
               return run_batch<Vector>(
                   AccountBatch{returns, factors, universe, model, shared, strategy, house,
                                std::move(mandates), to_indices(assets), to_indices(starts),
                                [&] { call_python([&] { meanwhile(); }); }},
                   progress);
             });
}

}  // namespace tailfolio
