#include "rolling/ledger.hpp"

#include <cmath>

namespace tailfolio {

double Ledger::pass(Vector& w, Index row) const {
  const bool convert = drift && log_returns;
  const auto earned = [&](double r) { return std::isnan(r) ? 0 : (convert ? std::expm1(r) : r); };
  double total = (1 - w.sum()) * earned(risk_free[row]);
  for (Index i = 0; i < w.size(); ++i) {
    const double gain = w[i] * earned(returns(row, i));
    total += gain;
    if (drift) w[i] += gain;
  }
  if (drift && total > -1) w /= 1 + total;
  return total;
}

void Ledger::hold(Vector& w, Index begin, Index end) const {
  for (Index row = begin; drift && row < end; ++row) pass(w, row);
}

Ledger::Record Ledger::run(const MatrixView& targets, const Indices& starts,
                           const std::vector<bool>& skipped, const Vector& costs) const {
  const Index count = length(starts);
  const Index periods = returns.rows() - starts.front();
  Record record{Matrix::Zero(returns.cols(), count), Vector::Zero(count), Vector::Zero(periods),
                Vector::Zero(periods)};
  const bool linear = log_returns && !drift;
  Vector w = Vector::Zero(returns.cols());
  for (Index row = starts.front(), k = 0; row < returns.rows(); ++row) {
    double cost = 0;
    if (k < count && starts[k] == row) {
      if (!skipped[k]) {
        w = (targets.col(k) - w).cwiseAbs();
        record.turnover[k] = w.sum();
        cost = costs.dot(w);
        w = targets.col(k);
      }
      record.weights.col(k++) = w;
    }
    const double gross = pass(w, row);
    const double net = gross - cost * (linear ? 1 : 1 + gross);
    if (!linear && (gross <= -1 || cost >= 1)) {
      record.ruin = row;
      break;
    }
    record.gross[row - starts.front()] = log_returns && drift ? std::log1p(gross) : gross;
    record.net[row - starts.front()] = log_returns && drift ? std::log1p(net) : net;
  }
  return record;
}

}  // namespace tailfolio
