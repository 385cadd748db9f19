#include "bindings/bindings.hpp"
#include "rolling/accounts.hpp"
#include "rolling/walk_forward.hpp"

namespace tailfolio {
namespace {

using IndexView = Eigen::Ref<const Eigen::Matrix<Index, Eigen::Dynamic, 1>>;

Indices to_indices(const IndexView& view) { return {view.begin(), view.end()}; }

// Runs a batch, telling `progress` how many items are done. Returns its values, its statuses, and
// its failures and notes by item.
template <class Values, class Batch>
py::tuple run_batch(const Batch& batch, const py::object& progress) {
  Values values;
  std::atomic<Index> done{0};
  const auto outcomes = [&] {
    const Released scope([&] { progress(done.load()); });
    return batch.run(values, done);
  }();
  py::list statuses;
  py::dict failures;
  py::dict notes;
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    const Outcome& outcome = outcomes[k];
    statuses.append(outcome.failure ? "failed" : status_name(outcome.status));
    if (const auto& error = outcome.failure)
      failures[py::int_(k)] = error_class(error->fault())(error->what());
    if (!outcome.notes.empty()) notes[py::int_(k)] = outcome.notes;
  }
  return py::make_tuple(std::move(values), statuses, failures, notes);
}

void bind_ledger(py::module_& module) {
  module.def("hold", [](const MatrixView& returns, const Vector& risk_free, bool drift,
                        bool log_returns, Vector w) {
    Ledger{returns, risk_free, drift, log_returns}.hold(w, 0, returns.rows());
    return w;
  });
  module.def("account", [](const MatrixView& returns, const Vector& risk_free, bool drift,
                           bool log_returns, const MatrixView& targets, const IndexView& starts,
                           const std::vector<bool>& skipped, const Vector& costs) {
    return released([&] {
      auto record = Ledger{returns, risk_free, drift, log_returns}.run(targets, to_indices(starts),
                                                                       skipped, costs);
      return std::make_tuple(std::move(record.weights), std::move(record.turnover),
                             std::move(record.gross), std::move(record.net), record.ruin);
    });
  });
}

}  // namespace

void bind_rolling(py::module_ module) {
  bind_ledger(module);
  py::class_<Universe>(module, "Universe", py::module_local())
      .def(py::init<const MatrixView&, Index, bool, Index, double>())
      .def("complete_rows",
           [](const Universe& self, const Indices& assets) {
             Indices rows;
             self.complete_rows(assets, rows);
             return rows;
           })
      .def("select", [](const Universe& self, Index end) {
        std::pair<Indices, Indices> chosen;
        self.select(end, chosen.first, chosen.second);
        return chosen;
      });
  module.def("walk_forward",
             [](const MatrixView& returns, const Vector& risk_free, bool drift, bool log_returns,
                const MatrixView& factors, const Universe& universe, const Model& model,
                const Strategy& strategy, const Mandate& mandate, const IndexView& ends, Index lag,
                Index block, bool stop_at_failure, const py::object& progress) {
               const Ledger ledger{returns, risk_free, drift, log_returns};
               return run_batch<Matrix>(
                   WalkForward{ledger, factors, universe, model, strategy, mandate,
                               to_indices(ends), lag, block, stop_at_failure},
                   progress);
             });
  module.def("rebalance_accounts",
             [](const MatrixView& returns, const MatrixView& factors, const Model& model,
                const MixtureDistribution* shared, const Strategy& strategy,
                std::vector<std::shared_ptr<Mandate>> mandates, const IndexView& assets,
                const IndexView& starts, const py::object& progress) {
               return run_batch<Vector>(
                   AccountBatch{returns, factors, model, shared, strategy, std::move(mandates),
                                to_indices(assets), to_indices(starts)},
                   progress);
             });
}

}  // namespace tailfolio
