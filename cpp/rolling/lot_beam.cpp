#include "rolling/lot_beam.hpp"

#include <algorithm>
#include <numeric>

#include "common/linalg.hpp"

namespace tailfolio {

bool LotBeam::factorise(const Indices& group) {
  const Index size = length(group);
  factor_.setZero(size, size);
  if (metric_.size() == 0) {
    for (Index k = 0; k < size; ++k) factor_(k, k) = 1;
    return true;
  }
  // In reverse order, the inverse of Cholesky's factor is L.
  const Index last = size - 1;
  curvature_.resize(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) curvature_(last - i, last - j) = metric_(group[i], group[j]);
  }
  if (!cholesky(curvature_)) return false;
  invert_transposed(curvature_, inverse_);
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) factor_(i, j) = inverse_(last - i, last - j);
  }
  return true;
}

void LotBeam::branch(const Position& asset, Index level, double current, double to_beat) {
  constexpr Index kWideBeam = 100;  // which also tries lots further from the ideal
  const int reach = width_ > kWideBeam ? 2 : 0;
  const Index size = factor_.cols();
  const bool is_last = level + 1 == size;
  const double pivot = factor_(level, level);
  const double lot_value = asset.lot * asset.price;
  const double cash_price = dual_.price * asset.value;
  const Rest& rest = rest_[level + 1];
  std::vector<Partial>& children = levels_[level + 1];
  children.clear();
  for (Index p = 0; p < length(levels_[level]); ++p) {
    const Partial& parent = levels_[level][p];
    const double ideal = ideals_[p * size + level];
    const Index first = length(children);
    const auto consider = [&](double order) {
      const double z = (order * asset.price - ideal) / pivot;
      const double loss = parent.loss + z * z;
      const double left = parent.left - asset.spend(order);
      const double bound = loss + (is_last ? 0 : std::max(rest.least - cash_price * left, 0.0));
      if (!(bound < to_beat) || (is_last && left < 0)) return;
      for (Index c = first; c < length(children); ++c) {
        if (children[c].order == order) return;
      }
      const double wanted = parent.wanted - ideal + z * (cash_effects_[level] - pivot);
      const double lack = is_last ? 0 : wanted + rest.fees - left;
      const double rank = loss + (lack > 0 ? lack * lack / rest.give : 0);
      children.push_back({rank, loss, left, order, wanted, p});
    };
    // The ideal order once this asset bears its share of any overspending.
    const double excess = std::max(parent.wanted + rest_[level].fees - parent.left, 0.0);
    const double thrifty = ideal - excess * pivot * cash_effects_[level] / rest_[level].give;
    const double below = std::floor(thrifty / lot_value);
    for (int k = -reach; k <= reach + 1; ++k) consider(asset.allowed(below + k));
    consider(asset.allowed(std::rint(ideal / lot_value)));
    consider(current);
    for (const double order : asset.landmarks) consider(order);
    if (is_last) {
      const double spare = parent.left - asset.fixed_fee;
      const double cost = lot_value * (1 + std::copysign(asset.fee_rate, spare));
      consider(asset.allowed(std::floor(spare / cost)));
    }
  }
  const Index kept = std::min(is_last ? 1 : width_, length(children));
  std::nth_element(children.begin(), children.begin() + kept, children.end(),
                   [](const Partial& a, const Partial& b) { return a.rank < b.rank; });
  children.resize(kept);
}

void LotBeam::carry_ideals(const Position& asset, Index level) {
  const Index size = factor_.cols();
  const double* column = &factor_(0, level);
  next_ideals_.resize(levels_[level + 1].size() * size);
  double* next = next_ideals_.data();
  for (const Partial& child : levels_[level + 1]) {
    const double* ideals = &ideals_[child.parent * size];
    const double z = (child.order * asset.price - ideals[level]) / column[level];
    for (Index i = level + 1; i < size; ++i) next[i] = ideals[i] + z * column[i];
    next += size;
  }
  ideals_.swap(next_ideals_);
}

double LotBeam::improve(const Indices& group, const Vector& slope, double spare, Vector& orders) {
  constexpr double kLeastGain = 1e-12;  // of the group's loss, below which it may be rounding
  if (!factorise(group)) return 0;
  const Index size = length(group);
  const double value = book_[group[0]].value;
  ideals_.assign(size, 0);
  cash_effects_.assign(size, 0);
  rest_.assign(size + 1, {});
  double loss = 0;
  for (Index k = size - 1; k >= 0; --k) {
    const Position& asset = book_[group[k]];
    const double order = orders[group[k]];
    double z = 0;
    for (Index i = k; i < size; ++i) z += factor_(i, k) * slope[group[i]] * value;
    for (Index i = k; i < size; ++i) {
      ideals_[i] -= factor_(i, k) * z;
      cash_effects_[k] += factor_(i, k);
    }
    ideals_[k] += order * asset.price;
    loss += z * z;
    spare += asset.spend(order);
    const Rest& later = rest_[k + 1];
    rest_[k] = {later.give + square(cash_effects_[k]), later.fees + asset.fees(order),
                later.least + dual_.least[group[k]] * square(value)};
  }
  levels_.resize(std::max(length(levels_), size + 1));
  levels_[0].assign(1, {0, 0, spare, 0, std::accumulate(ideals_.begin(), ideals_.end(), 0.0), 0});
  for (Index k = 0; k < size; ++k) {
    branch(book_[group[k]], k, orders[group[k]], loss * (1 - kLeastGain));
    if (levels_[k + 1].empty()) return 0;
    carry_ideals(book_[group[k]], k);
  }
  for (Index k = size, place = 0; k > 0; --k) {
    orders[group[k - 1]] = levels_[k][place].order;
    place = levels_[k][place].parent;
  }
  return (loss - levels_[size][0].loss) / square(value);
}

}  // namespace tailfolio
