#pragma once

#include <vector>

#include "common/types.hpp"

namespace tailfolio {

// The accounting of a backtest. An asset without a return (NaN) is carried at its last price, and
// whatever the weights leave uninvested earns the risk-free rate.
struct Ledger {
  const MatrixView& returns;
  const Vector& risk_free;  // by row
  bool drift;
  bool log_returns;  // of the table and of the result; without drift they are simply added up

  // Lets the weights run through rows [begin, end).
  void hold(Vector& w, Index begin, Index end) const;

  struct Record {
    Matrix weights;  // one column a rebalance, after trading
    Vector turnover, gross, net;
    Index ruin = -1;  // the row on which all was lost, where the record stops
  };
  // Trades to targets.col(k) at the start of row starts[k], unless `skipped`[k]. `costs` are by
  // asset, as fractions of the amount traded. Returns begin at starts[0].
  Record run(const MatrixView& targets, const Indices& starts, const std::vector<bool>& skipped,
             const Vector& costs) const;

 private:
  // The portfolio's return over the row: simple if the weights drift, else in the table's terms.
  double pass(Vector& w, Index row) const;
};

}  // namespace tailfolio
