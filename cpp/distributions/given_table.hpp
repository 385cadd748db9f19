#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

class EmpiricalDistribution;

// A user's table of periods by assets, contiguous by row or by column. It is only ever read.
struct GivenTable {
  const double* cells;
  Index rows, cols;
  bool by_row;

  Index row_stride() const { return by_row ? cols : 1; }
  Index col_stride() const { return by_row ? 1 : rows; }
};

// What the checks of a table of returns need to know. If `largest` is infinite, the rest is void.
struct TableSurvey {
  double largest = 0;                // magnitude; infinite if any cell is NaN or infinite
  bool has_positive_column = false;  // as prices are
  bool may_be_stale = false;         // false if no column has three zeros in a row
};

TableSurvey survey(const GivenTable& table);

// Writes the table column by column, with `stride` entries from each column to the next.
void copy_columns(const GivenTable& table, double* target, Index stride);

// The sample of a finite table, which can also give that table back to the bit.
//
// The sample holds x - mean, rounded. Adding the mean again comes within a few representable
// numbers of x, so that distance is all that must be kept, in a quarter of the memory of a copy.
class KeptSample {
 public:
  // `weights` is empty, or has a positive entry for each row.
  KeptSample(const GivenTable& table, const Vector& weights);

  const std::shared_ptr<EmpiricalDistribution>& law() const { return law_; }
  Matrix table() const;

 private:
  std::shared_ptr<EmpiricalDistribution> law_;
  Eigen::Matrix<std::int16_t, Eigen::Dynamic, Eigen::Dynamic> distances_;
  // By column and in order, the few cells so near zero that their distance does not fit.
  std::vector<std::vector<double>> distant_cells_;
};

}  // namespace tailfolio
