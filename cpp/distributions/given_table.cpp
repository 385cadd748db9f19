#include "distributions/given_table.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "common/lanes.hpp"
#include "common/parallel.hpp"
#include "distributions/empirical.hpp"

namespace tailfolio {
namespace {

constexpr Index kCellsATask = 65'536;
constexpr Index kThreadedTableCells = 200'000;
constexpr std::int16_t kDistantCell = std::numeric_limits<std::int16_t>::min();

Lanes magnitudes(Lanes x) { return x > -x ? x : -x; }

// Of the cells [begin, end) in memory. A run of zeros may seem to cross from one column to the
// next.
TableSurvey survey_cells(const GivenTable& table, Index begin, Index end) {
  const double* x = table.cells;
  const Index next = table.row_stride();
  const Index with_successors = std::min(end, table.rows * table.cols - 2 * next);
  Lanes largest{};
  Lanes total{};  // which a NaN cannot pass unseen
  Lanes calmest = largest + 1;
  Index i = begin;
  for (; i + kLanes <= with_successors; i += kLanes) {
    const Lanes size = magnitudes(load(x + i));
    const Lanes run = size + magnitudes(load(x + i + next)) + magnitudes(load(x + i + 2 * next));
    largest = size > largest ? size : largest;
    calmest = run < calmest ? run : calmest;
    total += size;
  }
  TableSurvey found;
  for (Index lane = 0; lane < kLanes; ++lane) {
    found.largest = std::max(found.largest, largest[lane]);
    found.may_be_stale |= calmest[lane] == 0;
  }
  bool is_finite = std::isfinite(sum(total));
  for (; i < end; ++i) {
    found.largest = std::max(found.largest, std::abs(x[i]));
    found.may_be_stale |=
        i < with_successors && x[i] == 0 && x[i + next] == 0 && x[i + 2 * next] == 0;
    is_finite &= std::isfinite(x[i]);
  }
  if (!is_finite) found.largest = kInfinity;
  return found;
}

// Consecutive doubles of one sign have consecutive bit patterns.
std::uint64_t bit_pattern(double x) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  return bits;
}

// Writes (x - origin) - offset to `centred`, which may be x itself, and what restores each cell.
void centre_column(const double* x, Index rows, double origin, double offset, double* centred,
                   std::int16_t* distances, std::vector<double>& distant_cells) {
  using Patterns = std::uint64_t __attribute__((vector_size(sizeof(Lanes))));
  using Distances = std::int16_t __attribute__((vector_size(kLanes * sizeof(std::int16_t))));
  constexpr Index kBlock = 8 * kLanes;
  constexpr std::uint64_t kReach = 16'384;  // a power of two, so that one test serves a block
  const double mean = origin + offset;
  const auto centre_near_block = [&](Index top) {
    Patterns spread{};
    for (Index t = top; t < top + kBlock; t += kLanes) {
      const Lanes cells = load(x + t);
      const Patterns distance = reinterpret_cast<Patterns>(cells) -
                                reinterpret_cast<Patterns>(((cells - origin) - offset) + mean);
      const Distances narrow = __builtin_convertvector(distance, Distances);
      std::memcpy(distances + t, &narrow, sizeof narrow);
      spread |= distance + kReach;
    }
    std::uint64_t widest = 0;
    for (Index lane = 0; lane < kLanes; ++lane) widest |= spread[lane];
    if (widest >= 2 * kReach) return false;
    for (Index t = top; t < top + kBlock; t += kLanes) {
      store(centred + t, (load(x + t) - origin) - offset);
    }
    return true;
  };
  for (Index top = 0; top < rows; top += kBlock) {
    if (top + kBlock <= rows && centre_near_block(top)) continue;
    for (Index t = top; t < std::min(top + kBlock, rows); ++t) {
      const double cell = x[t];
      centred[t] = (cell - origin) - offset;
      const std::uint64_t distance = bit_pattern(cell) - bit_pattern(centred[t] + mean);
      const bool is_near = distance + kReach < 2 * kReach;
      distances[t] = is_near ? static_cast<std::int16_t>(distance) : kDistantCell;
      if (!is_near) distant_cells.push_back(cell);
    }
  }
}

}  // namespace

TableSurvey survey(const GivenTable& table) {
  const Index size = table.rows * table.cols;
  std::vector<TableSurvey> parts((size + kCellsATask - 1) / kCellsATask);
  parallel_for(length(parts), size > kThreadedTableCells, [&](Index k) {
    parts[k] = survey_cells(table, k * kCellsATask, std::min((k + 1) * kCellsATask, size));
  });
  TableSurvey whole;
  for (const TableSurvey& part : parts) {
    whole.largest = std::max(whole.largest, part.largest);
    whole.may_be_stale |= part.may_be_stale;
  }
  // Returns soon have a loss, so this reads only the first few rows.
  for (Index j = 0; j < table.cols && !whole.has_positive_column; ++j) {
    const double* column = table.cells + j * table.col_stride();
    Index t = 0;
    while (t < table.rows && column[t * table.row_stride()] > 0) ++t;
    whole.has_positive_column = t == table.rows;
  }
  return whole;
}

void copy_columns(const GivenTable& table, double* target, Index stride) {
  // A tile reads whole cache lines of each row, and they stay in the L1 cache until it is done.
  constexpr Index kTileRows = 128;
  const Index band = kTileRows * (kCellsATask / kTileRows / std::max<Index>(table.cols, 1) + 1);
  const Index row_stride = table.row_stride();
  const bool is_large = table.rows * table.cols > kThreadedTableCells;
  parallel_for((table.rows + band - 1) / band, is_large, [&](Index k) {
    for (Index top = k * band; top < std::min((k + 1) * band, table.rows); top += kTileRows) {
      const Index count = std::min(kTileRows, table.rows - top);
      for (Index j = 0; j < table.cols; ++j) {
        const double* from = table.cells + top * row_stride + j * table.col_stride();
        double* to = target + top + j * stride;
#pragma GCC unroll 8
        for (Index t = 0; t < count; ++t) to[t] = from[t * row_stride];
      }
    }
  });
}

KeptSample::KeptSample(const GivenTable& table, const Vector& weights)
    : distances_(table.rows, table.cols), distant_cells_(table.cols) {
  Panel panel;
  panel.resize(table.rows, table.cols);
  if (weights.size() > 0) panel.weigh(weights);
  if (table.by_row) copy_columns(table, panel.column(0).data(), panel.padded_rows());
  Vector mean(table.cols);
  Vector variances(table.cols);
  // As Panel::assign_centred: measured from its first cell, a constant column becomes exact zeros.
  parallel_for(table.cols, distances_.size() > kThreadedTableCells, [&](Index j) {
    double* centred = panel.column(j).data();
    const double* x = table.by_row ? centred : table.cells + j * table.rows;
    const double origin = x[0];
    const auto moved = Eigen::Map<const Eigen::ArrayXd>(x, table.rows) - origin;
    const Eigen::Map<const Eigen::ArrayXd> chances(panel.probabilities().data(), table.rows);
    const double offset = panel.weighted() ? (moved * chances).sum() : moved.mean();
    centre_column(x, table.rows, origin, offset, centred, &distances_(0, j), distant_cells_[j]);
    mean[j] = origin + offset;
    variances[j] = panel.padded().col(j).cwiseAbs2().dot(panel.probabilities());
  });
  law_ = std::make_shared<EmpiricalDistribution>(std::move(panel), std::move(mean),
                                                 std::move(variances));
}

Matrix KeptSample::table() const {
  const Vector mean = law_->mean();
  Matrix cells(distances_.rows(), distances_.cols());
  parallel_for(cells.cols(), cells.size() > kThreadedTableCells, [&](Index j) {
    const double* centred = law_->centred().column(j).data();
    auto distant = distant_cells_[j].begin();
    for (Index t = 0; t < cells.rows(); ++t) {
      const std::int16_t distance = distances_(t, j);
      const std::uint64_t bits = distance == kDistantCell
                                     ? bit_pattern(*distant++)
                                     : bit_pattern(centred[t] + mean[j]) + distance;
      std::memcpy(&cells(t, j), &bits, sizeof bits);
    }
  });
  return cells;
}

}  // namespace tailfolio
