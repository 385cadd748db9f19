#include "kurtosis/hull.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "kurtosis/lane_math.hpp"
#include "moments/tensor.hpp"

namespace tailfolio {
namespace {

// The price of breaking a cut, and so the largest multiplier. Coefficients are of order one.
constexpr double kShortfallCost = 1e6;
constexpr double kPivotTolerance = 1e-10;

// Finds the run that holds the least entry, without a reduction across lanes for each run.
class RunSearch {
 public:
  // The entries are a[k] - shift, less b[k] too if `Subtract`.
  template <bool Subtract>
  void add(Index run, const double* a, const double* b, Index count, double shift) {
    const auto entries = [&](Index k) {
      return Subtract ? load(a + k) - load(b + k) : load(a + k);
    };
    Lanes even{};
    if (count < kLanes) {
      double least = kInfinity;
      for (Index k = 0; k < count; ++k) least = std::min(least, Subtract ? a[k] - b[k] : a[k]);
      even = Lanes{} + least;
    } else {
      even = entries(count - kLanes);
      Lanes odd = entries(0);
      for (Index k = (count - 1) / kLanes % 2 * kLanes; k + 2 * kLanes < count; k += 2 * kLanes) {
        even = lesser(entries(k), even);
        odd = lesser(entries(k + kLanes), odd);
      }
      even = lesser(odd, even);
    }
    even -= shift;
    runs_ = even < least_ ? Lanes{} + static_cast<double>(run) : runs_;
    least_ = lesser(even, least_);
  }

  // The run, and its least entry.
  std::pair<Index, double> result() const {
    Index best = 0;
    for (Index lane = 1; lane < kLanes; ++lane) best = least_[lane] < least_[best] ? lane : best;
    return {static_cast<Index>(runs_[best]), least_[best]};
  }

 private:
  Lanes least_ = Lanes{} + kInfinity;
  Lanes runs_{};
};

}  // namespace

Hull::Hull(const Cell& cell)
    : inverse_(cell.cuts.rows() + 1, cell.cuts.rows() + 1),
      costs_(inverse_.rows()),
      duals_(inverse_.rows()),
      column_(inverse_.rows()),
      direction_(inverse_.rows()),
      by_vertex_(cell.corners()),
      by_pair_(cell.monomials->count(2)),
      weak_point_(cell.corners()) {}

// The searches for a least entry pass over a NaN, which a sum does not.
bool Hull::proves(const Cell& cell) {
  if (!bounds(cell)) return false;
  if (std::isfinite(cell.coefficients.sum() + cell.cuts.sum())) return true;
  weak_point_.setOnes();
  return false;
}

void Hull::record(Index cell, Proof& proof) const {
  for (Proof::Multiplier multiplier : multipliers_) {
    multiplier.cell = static_cast<std::int32_t>(cell);
    proof.multipliers.push_back(multiplier);
  }
}

bool Hull::bounds(const Cell& cell) {
  rows_.clear();
  multipliers_.clear();
  for (Index r = 0; r < cell.cuts.rows(); ++r) {
    if (cell.cuts.row(r).maxCoeff() < 0) return true;
    if (cell.cuts.row(r).minCoeff() < 0) rows_.push_back(r);
  }
  const Lowest lowest = lowest_coefficient(cell);
  if (lowest.value >= 0) return true;
  weak_point_.setZero();
  if (!rows_.empty()) return proves_under_cuts(cell, lowest.monomial);
  add_to_weak_point(cell, lowest.monomial, 1);
  return false;
}

// The place is found only if the value is negative.
Hull::Lowest Hull::lowest_coefficient(const Cell& cell) {
  constexpr Index kBlock = 48;
  ++scans_;
  const double* values = cell.coefficients.data();
  const Index count = cell.coefficients.size();
  RunSearch search;
  for (Index first = 0; first < count; first += kBlock) {
    search.add<false>(first, values + first, values, std::min(kBlock, count - first), 0);
  }
  Lowest lowest{};
  std::tie(lowest.monomial, lowest.value) = search.result();
  while (lowest.value < 0 && values[lowest.monomial] != lowest.value) ++lowest.monomial;
  return lowest;
}

Hull::Lowest Hull::lowest_after_multipliers(const Cell& cell) {
  scans_ += 2;
  const Index n = cell.corners();
  by_vertex_.setZero();
  multipliers_.clear();
  for (Index r = 0; r < length(rows_); ++r) {
    const double multiplier = std::min(duals_[r], kShortfallCost);
    if (multiplier <= 0) continue;
    multipliers_.push_back({0, static_cast<std::int32_t>(rows_[r]), multiplier});
    for (Index k = 0; k < n; ++k) by_vertex_[k] += multiplier / 4 * cell.cuts(rows_[r], k);
  }
  for (Index p = 0; p < by_pair_.size(); ++p) {
    const Monomials::Factors& pair = cell.monomials->factors(2, p);
    by_pair_[p] = by_vertex_[pair[0]] + by_vertex_[pair[1]];
  }
  // The coefficients that begin with the pair (i, j) go on with every pair from (j, j).
  const double* values = cell.coefficients.data();
  const auto tail_of = [&](Index j) { return pair_position(n, j, j); };
  RunSearch search;
  for (Index p = 0, first = 0; p < by_pair_.size(); ++p) {
    const Index tail = tail_of(cell.monomials->factors(2, p)[1]);
    search.add<true>(first, values + first, &by_pair_[tail], by_pair_.size() - tail, by_pair_[p]);
    first += by_pair_.size() - tail;
  }
  const auto [first, least] = search.result();
  const Index tail = tail_of(cell.monomials->factors(4, first)[1]);
  const Index count = by_pair_.size() - tail;
  Index place = 0;
  (cell.coefficients.segment(first, count) - by_pair_.tail(count)).minCoeff(&place);
  return {first + place, least};
}

// The revised simplex method on: the least mixture of control points that meets the cuts. The last
// row makes the weights sum to one, so the last column of the inverse is the mixture.
bool Hull::proves_under_cuts(const Cell& cell, Index start) {
  const Index m = length(rows_);
  auto inverse = inverse_.topLeftCorner(m + 1, m + 1);
  load_control_point(cell, start);
  inverse.setZero();
  basis_.resize(m + 1);
  for (Index r = 0; r < m; ++r) {
    const bool met = column_[r] >= 0;
    basis_[r] = met ? kSurplus : kShortfall;
    costs_[r] = met ? 0 : kShortfallCost;
    inverse(r, r) = met ? -1 : 1;
    inverse(r, m) = std::abs(column_[r]);
  }
  basis_[m] = start;
  costs_[m] = cell.coefficients[start];
  inverse(m, m) = 1;

  for (Index pivots = 0; pivots < 20 + 10 * m; ++pivots) {
    for (Index r = 0; r <= m; ++r) duals_[r] = inverse.col(r).dot(costs_.head(m + 1));
    if (!duals_.head(m + 1).allFinite()) break;
    Index row = 0;
    if (duals_.head(m).minCoeff(&row) < -kPivotTolerance) {
      column_.setZero();
      column_[row] = -1;
      if (enter(kSurplus, 0)) continue;
    }
    if (duals_.head(m).maxCoeff(&row) > kShortfallCost + 1) {
      column_.setZero();
      column_[row] = 1;
      if (enter(kShortfall, kShortfallCost)) continue;
    }
    const Lowest lowest = lowest_after_multipliers(cell);
    if (lowest.value >= 0) return true;
    if (lowest.value >= duals_[m] - kPivotTolerance) break;
    load_control_point(cell, lowest.monomial);
    if (!enter(lowest.monomial, cell.coefficients[lowest.monomial])) break;
  }
  for (Index r = 0; r <= m; ++r) {
    if (basis_[r] >= 0 && inverse(r, m) > 0) add_to_weak_point(cell, basis_[r], inverse(r, m));
  }
  return false;
}

void Hull::load_control_point(const Cell& cell, Index monomial) {
  const auto [i, j, k, l] = cell.monomials->factors(4, monomial);
  for (Index r = 0; r < length(rows_); ++r) {
    const auto slack = cell.cuts.row(rows_[r]);
    column_[r] = (slack[i] + slack[j] + slack[k] + slack[l]) / 4;
  }
  column_[length(rows_)] = 1;
}

// Brings the loaded column into the basis. False if nothing can leave.
bool Hull::enter(Index code, double cost) {
  const Index size = length(basis_);
  auto inverse = inverse_.topLeftCorner(size, size);
  auto direction = direction_.head(size);
  direction.setZero();
  for (Index r = 0; r < size; ++r) direction += column_[r] * inverse.col(r);
  Index leaving = -1;
  double shortest = kInfinity;
  for (Index r = 0; r < size; ++r) {
    if (!(direction[r] > kPivotTolerance)) continue;
    // The small addition breaks ties in favour of the largest pivot.
    const double ratio = (std::max(inverse(r, size - 1), 0.0) + 1e-14) / direction[r];
    if (ratio < shortest) {
      shortest = ratio;
      leaving = r;
    }
  }
  if (leaving < 0) return false;
  for (Index c = 0; c < size; ++c) {
    const double scaled = inverse(leaving, c) / direction[leaving];
    inverse.col(c) -= scaled * direction;
    inverse(leaving, c) = scaled;
  }
  basis_[leaving] = code;
  costs_[leaving] = cost;
  return true;
}

void Hull::add_to_weak_point(const Cell& cell, Index monomial, double weight) {
  for (const Index vertex : cell.monomials->factors(4, monomial)) weak_point_[vertex] += weight / 4;
}

}  // namespace tailfolio
