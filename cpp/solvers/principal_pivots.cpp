#include "solvers/principal_pivots.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/lanes.hpp"
#include "solvers/kkt.hpp"

namespace tailfolio {
namespace {

struct PivotSettings {
  Index pivots_an_item = 6;
  double least_curvature = 1e-8;  // of the diagonal entry, for a convex model
  double least_give = 1e-11;      // an item with less is fixed by those that are held
  double first_charge = 20;       // of the largest force: high enough that few weights trade
};
constexpr PivotSettings kPivots;

}  // namespace

PrincipalPivots::PrincipalPivots(const Limits& limits)
    : limits_(limits),
      assets_(limits.assets()),
      items_(assets_ + 1 + length(limits.rows)),
      height_((items_ + kLanes - 1) / kLanes * kLanes) {
  const auto vectors = {&value_, &force_, &lower_, &kink_, &upper_, &fees_, &scale_,  &curvature_,
                        &held_,  &left_,  &right_, &from_, &to_,    &row_,  &column_, &path_};
  matrix_.setZero(height_, items_ + length(vectors));
  Index column = items_;
  for (double** vector : vectors) *vector = matrix_.col(column++).data();
}

bool PrincipalPivots::solve(const Curvature& curvature, const Vector& centre,
                            const Vector& gradient) {
  if (!pose(curvature, centre, gradient)) return false;
  const bool trades = limits_.turnover.applies();
  if (!trades && !free_every_weight()) return false;
  for (Index item = most_broken(); item >= 0; item = most_broken()) {
    if (!mend(item)) return false;
  }
  return !trades || lower_the_charge();
}

// Every weight starts held at the centre, and every row free.
bool PrincipalPivots::pose(const Curvature& curvature, const Vector& centre,
                           const Vector& gradient) {
  Matrix hessian;
  curvature.block(all_indices(assets_), hessian);
  unit_ = hessian.trace() / static_cast<double>(assets_);
  if (!(unit_ > 0)) return false;
  // A penalty on missing a fixed sum changes nothing, and lends a measure of degree one the
  // curvature that it lacks along the weights.
  const double across = limits_.net_lower == limits_.net_upper ? 1 : 0;
  const double excess = across > 0 ? centre.sum() - limits_.net_lower : 0;
  const double inverse = 1 / unit_;
  const Turnover& turnover = limits_.turnover;
  for (Index j = 0; j < assets_; ++j) {
    double* column = matrix_.col(j).data();
    const double* source = hessian.col(j).data();
#pragma omp simd
    for (Index i = 0; i < assets_; ++i) column[i] = inverse * source[i] + across;
    curvature_[j] = column[j];
    lower_[j] = limits_.lower[j];
    upper_[j] = limits_.upper[j];
    kink_[j] = turnover.applies() ? centre[j] : lower_[j];
    fees_[j] = turnover.charged() ? inverse * turnover.rates[j] : 0;
    force_[j] = inverse * gradient[j] + excess;
    set_held(j, centre[j]);
    if (turnover.applies()) charge_ = std::max(charge_, kPivots.first_charge * std::abs(force_[j]));
  }
  for (Index r = assets_; r < items_; ++r) {
    const LinearLimit* row = r > assets_ ? &limits_.rows[r - assets_ - 1] : nullptr;
    const double largest = row != nullptr ? row->coefficients.lpNorm<Eigen::Infinity>() : 1;
    const double scale = scale_[r] = largest > 0 ? 1 / largest : 1;
    double value = 0;
    for (Index j = 0; j < assets_; ++j) {
      const double entry = row != nullptr ? scale * row->coefficients[j] : 1;
      matrix_(r, j) = entry;
      matrix_(j, r) = -entry;
      value += entry * centre[j];
    }
    value_[r] = value;
    kink_[r] = lower_[r] = row != nullptr ? scale * row->lower : limits_.net_lower;
    upper_[r] = row != nullptr ? scale * row->upper : limits_.net_upper;
    set_free(r, 1);
  }
  return true;
}

// This finds the model's minimum without the limits.
bool PrincipalPivots::free_every_weight() {
  for (Index j = 0; j < assets_; ++j) {
    const double step = -force_[j] / matrix_(j, j);
    respond(matrix_.col(j).data(), step);
    value_[j] += step;
    right_[j] = 1;
    if (!release(j, 1)) return false;
  }
  return true;
}

// The free item whose mending costs most, or -1.
Index PrincipalPivots::most_broken() const {
  Index worst = -1;
  double most = 0;
  for (Index i = 0; i < items_; ++i) {
    const double breach =
        std::max(std::max(from_[i] - value_[i], value_[i] - to_[i]) - kTouching, 0.0);
    const double give = std::max(matrix_(i, i), kPivots.least_give);
    if (square(breach) <= most * give) continue;
    most = square(breach) / give;
    worst = i;
  }
  return worst;
}

// Replaces the event by any held force that leaves its range sooner, when the forces move at
// scale * rates, and the weights' charge at charge_rate.
void PrincipalPivots::find_release(const double* rates, double scale, double charge_rate,
                                   Event& event) const {
  for (Index i = 0; i < items_; ++i) {
    if (held_[i] == 0) continue;
    const double moving = i < assets_ ? charge_rate : 0;
    const auto consider = [&](double side, double slope) {
      const double fall = -side * (scale * rates[i] + slope * moving);
      const double room = side * (force_[i] + slope * charge(i));
      if (room < event.step * fall && fall > kPivots.least_give && slope != 0) {
        event = {std::max(room, 0.0) / fall, i, side};
      }
    };
    consider(1, right_[i]);
    consider(-1, left_[i]);
  }
}

// Pushes the item back to its segment, letting go of the held items that stand in the way.
bool PrincipalPivots::mend(Index item) {
  const double side = value_[item] < segment_end(item, -1) ? 1 : -1;
  const double end = segment_end(item, -side);
  const bool at_kink = end > lower_[item] && end < upper_[item];
  for (;;) {
    if (++pivots_ > kPivots.pivots_an_item * items_) return false;
    const double* rates = matrix_.col(item).data();
    Event event{rates[item] > kPivots.least_give ? side * (end - value_[item]) / rates[item]
                                                 : kInfinity};
    // A push worth twice the charge turns a purchase into a sale, or the reverse.
    const double to_turn = at_kink ? charge(item) - side * force_[item] : kInfinity;
    if (to_turn < event.step) event = {to_turn, item};
    find_release(rates, side, 0, event);
    if (event.step == kInfinity) return false;
    respond(rates, side * event.step);
    force_[item] += side * event.step;
    if (event.item == item) {
      set_free(item, -side);
      return true;
    }
    if (event.item < 0) break;
    if (!release(event.item, event.side)) return false;
  }
  set_held(item, end);
  pivot(item);
  return true;
}

// The answer is linear in the charge, between the points where an item is let go or held.
bool PrincipalPivots::lower_the_charge() {
  const Turnover& turnover = limits_.turnover;
  double traded = 0;
  for (Index j = 0; j < assets_; ++j) traded += std::abs(value_[j] - turnover.previous[j]);
  if (traded > turnover.limit + kTouching) return false;
  double* const rates = path_;
  while (++pivots_ <= kPivots.pivots_an_item * items_) {
    std::fill_n(rates, height_, 0.0);
    for (Index j = 0; j < assets_; ++j) {
      for (Index i = 0; i < height_ && held_[j] == 0; i += kLanes) {
        store(&rates[i], load(&rates[i]) + right_[j] * load(&matrix_(i, j)));
      }
    }
    Event event{charge_};
    double trading = 0;
    for (Index i = 0; i < items_; ++i) {
      if (held_[i] > 0 || std::abs(rates[i]) <= kPivots.least_give) continue;
      if (i < assets_) trading += right_[i] * rates[i];
      const double side = rates[i] > 0 ? 1 : -1;
      const double step = std::max((segment_end(i, side) - value_[i]) / rates[i], 0.0);
      if (step < event.step) event = {step, i, side};
    }
    find_release(rates, 1, -1, event);
    if (trading > kPivots.least_give && traded + event.step * trading >= turnover.limit) {
      event = {std::max(turnover.limit - traded, 0.0) / trading};
    }
    respond(rates, event.step);
    charge_ -= event.step;
    traded += event.step * trading;
    if (event.item < 0) return true;
    if (held_[event.item] > 0) {
      if (!release(event.item, event.side)) return false;
      continue;
    }
    force_[event.item] = -right_[event.item] * charge(event.item);
    set_held(event.item, segment_end(event.item, event.side));
    pivot(event.item);
  }
  return false;
}

// Moves the held forces and the free values.
void PrincipalPivots::respond(const double* rates, double step) {
  for (Index i = 0; i < height_; i += kLanes) {
    const Lanes effect = step * load(rates + i);
    const Lanes on_force = effect * load(&held_[i]);
    store(&force_[i], load(&force_[i]) + on_force);
    store(&value_[i], load(&value_[i]) + (effect - on_force));
  }
}

void PrincipalPivots::set_held(Index item, double value) {
  held_[item] = 1;
  from_[item] = -kInfinity;
  to_[item] = kInfinity;
  value_[item] = value;
  left_[item] = value <= lower_[item] ? 0 : (value > kink_[item] ? 1 : -1);
  right_[item] = value >= upper_[item] ? 0 : (value < kink_[item] ? -1 : 1);
}

void PrincipalPivots::set_free(Index item, double slope) {
  held_[item] = 0;
  left_[item] = right_[item] = slope;
  force_[item] = -slope * charge(item);
  from_[item] = slope > 0 ? kink_[item] : lower_[item];
  to_[item] = slope > 0 ? upper_[item] : kink_[item];
}

bool PrincipalPivots::release(Index item, double side) {
  if (!(matrix_(item, item) > kPivots.least_curvature * curvature_[item])) return false;
  set_free(item, side > 0 ? right_[item] : left_[item]);
  pivot(item);
  return true;
}

void PrincipalPivots::pivot(Index item) {
  const double inverse = 1 / matrix_(item, item);
  double* const own = matrix_.col(item).data();
  std::copy_n(own, height_, column_);
  column_[item] = 1;
  std::fill_n(own, height_, 0.0);
  own[item] = -1;
  for (Index j = 0; j < items_; ++j) row_[j] = -inverse * std::exchange(matrix_(item, j), 0);
  const Index items = items_;
  const Index height = height_;
  const double* const row = row_;
  for (Index i = 0; i < height; i += kLanes) {
    const Lanes column = load(&column_[i]);
    double* entry = matrix_.data() + i;
#pragma GCC unroll 4
    for (Index j = 0; j < items; ++j, entry += height) store(entry, load(entry) + row[j] * column);
  }
}

void PrincipalPivots::read(Solution& solution) const {
  solution.weights.resize(assets_);
  for (Index j = 0; j < assets_; ++j)
    solution.weights[j] = std::clamp(value_[j], lower_[j], upper_[j]);
  ShadowPrices& prices = solution.prices;
  prices.net = unit_ * force_[assets_];
  prices.turnover = 0 - unit_ * charge_;
  prices.rows.resize(items_ - assets_ - 1);
  for (Index r = assets_ + 1; r < items_; ++r)
    prices.rows[r - assets_ - 1] = unit_ * scale_[r] * force_[r];
}

}  // namespace tailfolio
