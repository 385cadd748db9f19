#pragma once

#include <deque>
#include <utility>
#include <vector>

#include "rolling/universe.hpp"

namespace tailfolio {

// The accounting of a backtest. An asset without a return (NaN) is carried at its last price.
// What the weights leave of one is cash, and earns the risk-free rate; if negative, it pays it.
class Ledger {
 public:
  // Without `drift`, log returns are simply added up. The table must outlive the ledger.
  Ledger(const MatrixView& returns, Vector risk_free, const Universe& universe, bool drift);

  struct Record {
    Matrix weights;  // one column a rebalance, after trading
    Vector turnover, gross, net;
    Vector closing;   // the weights after the last row
    Index ruin = -1;  // the row on which all was lost, where the record stops
  };
  // Trades to targets.col(k) at the start of row starts[k], unless `skipped`[k]. `costs` are by
  // asset, as fractions of the amount traded, and the `cash` columns add nothing to turnover.
  // Returns begin at starts[0], and are log returns if the table's are.
  Record run(const MatrixView& targets, const Indices& starts, const std::vector<bool>& skipped,
             const Vector& costs, const Indices& cash) const;

  const MatrixView& returns() const { return returns_; }

 private:
  friend class Book;
  struct Halt {
    Index asset;
    Gap gap;
  };

  // Zeroes the entries of the assets that were worthless before `row`.
  void write_off(Eigen::Ref<Vector> values, Index row) const;

  MatrixView returns_;
  Vector risk_free_;  // by row
  bool drift_, log_returns_;
  std::vector<Halt> halts_;                      // that end within the table, by first row
  std::vector<std::pair<Index, Index>> losses_;  // of 100%: the asset and the row
};

// A portfolio on its way through the rows.
//
// Nobody can tell a halt from a delisting while it lasts, so a halted asset is traded on paper at
// its last price. If it resumes, the stake held when it stopped bears the move, and the difference
// is shared by all positions, as a cost is. Weight put on a worthless asset stays in cash.
class Book {
 public:
  Book(const Ledger& ledger, Index row);

  const Vector& weights() const { return weights_; }
  Index row() const { return row_; }
  void trade(const Eigen::Ref<const Vector>& target) { weights_ = target; }
  // Runs through the next row. The return is simple if the weights drift, else the table's kind.
  double pass();

 private:
  struct Stake {
    Index asset, resumption;
    double size;
  };

  const Ledger& ledger_;
  Index row_;
  Vector weights_, earned_;
  std::size_t next_halt_ = 0;
  std::vector<Stake> stakes_;
};

// The holdings as a decision knows them, for constraints on turnover.
class Holdings {
 public:
  explicit Holdings(const Ledger& ledger) : ledger_(ledger) {}

  // A trade to `target` at the start of `row`. Rows must rise from call to call, here and in `at`.
  void order(Vector target, Index row) { orders_.emplace_back(row, std::move(target)); }
  // The last target if it is still to be traded, or else the drifted weights; empty before any.
  Vector at(Index row);

 private:
  const Ledger& ledger_;
  std::optional<Book> book_;
  std::deque<std::pair<Index, Vector>> orders_;
};

}  // namespace tailfolio
