#include "rolling/stale.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {
namespace {

struct StaleSettings {
  static constexpr Index kShortest = 3;
  static constexpr Index kLongest = 40;             // no coarse tick explains so many rows
  static constexpr double kChance = 1e-8;           // of so long a run, were zeros independent
  static constexpr double kMemory = 1 - 1.0 / 250;  // ticks shrink over the years
  static constexpr double kSignChanges = 0.1;       // a price's returns turn half the time
  static constexpr Index kOpeningMoves = 20;        // to judge the zeros that a column starts with
};

bool is_move(double r) { return std::abs(r) > 0; }  // false for NaN

// What a column's returns so far say about a run of zeros.
class Temper {
 public:
  void add_move(double r) {
    if (moves_ > 0 && (r > 0) != rose_) ++turns_;
    rose_ = r > 0;
    ++moves_;
    zeros_ *= StaleSettings::kMemory;
    seen_ = seen_ * StaleSettings::kMemory + 1;
  }
  void add_zeros(Index count) {
    zeros_ += static_cast<double>(count);
    seen_ += static_cast<double>(count);
  }
  Index moves() const { return moves_; }

  bool rules_out(Index run, Index max_gap) const {
    const bool is_price =
        static_cast<double>(turns_) > StaleSettings::kSignChanges * static_cast<double>(moves_);
    if (!is_price || run < StaleSettings::kShortest || run <= max_gap) return false;
    if (run >= StaleSettings::kLongest) return true;
    const double share = (zeros_ + 1) / (seen_ + 2);  // Laplace's rule of succession
    return std::pow(share, static_cast<double>(run)) < StaleSettings::kChance;
  }

 private:
  Index moves_ = 0, turns_ = 0;
  bool rose_ = false;
  double zeros_ = 0, seen_ = 0;
};

// Most columns have no three rows together without a move, which every third row is enough to see.
bool may_be_stale(const double* column, Index rows) {
  for (Index t = 0; t < rows; t += StaleSettings::kShortest) {
    if (is_move(column[t])) continue;
    Index begin = t;
    Index zeros = 0;
    while (begin > 0 && !is_move(column[begin - 1])) --begin;
    for (t = begin; t < rows && !is_move(column[t]); ++t) zeros += column[t] == 0 ? 1 : 0;
    if (zeros >= StaleSettings::kShortest) return true;
  }
  return false;
}

bool market_moved(const MatrixView& returns, Index row) {
  for (Index j = 0; j < returns.cols(); ++j) {
    if (is_move(returns(row, j))) return true;
  }
  return returns.cols() == 1;
}

}  // namespace

std::vector<StaleRun> stale_runs(const MatrixView& returns, Index asset, const Calendar& calendar) {
  const double* column = returns.col(asset).data();
  const Index rows = returns.rows();
  std::vector<StaleRun> runs;
  if (!may_be_stale(column, rows)) return runs;
  Temper temper;
  StaleRun opening{};
  Index opening_zeros = 0;
  for (Index t = 0; t < rows;) {
    if (column[t] != 0) {
      if (is_move(column[t])) temper.add_move(column[t]);
      ++t;
      // Zeros before the first move pass for cash until the column has shown itself a price.
      if (opening_zeros > 0 && temper.moves() >= StaleSettings::kOpeningMoves) {
        if (temper.rules_out(opening_zeros, calendar.max_gap(t - 1))) {
          runs.insert(runs.begin(), {opening.begin, opening.end, t});
        }
        opening_zeros = 0;
      }
      continue;
    }
    StaleRun run{t, t, 0};
    Index zeros = 0;
    for (; t < rows && !is_move(column[t]); ++t) {
      if (run.known > 0 || column[t] != 0 || !market_moved(returns, t)) continue;
      if (++zeros < StaleSettings::kShortest) continue;
      if (temper.rules_out(zeros, calendar.max_gap(t))) run.known = t + 1;
    }
    run.end = t;
    if (run.known > 0) {
      runs.push_back(run);
    } else if (temper.moves() > 0) {
      temper.add_zeros(zeros);
    } else {
      opening = run;
      opening_zeros = zeros;
    }
  }
  return runs;
}

}  // namespace tailfolio
