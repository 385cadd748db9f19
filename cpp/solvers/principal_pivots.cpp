#include "solvers/principal_pivots.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/lanes.hpp"
#include "solvers/kkt.hpp"
#include "solvers/least_ratio.hpp"

namespace tailfolio {
namespace {

struct PivotSettings {
  Index pivots_an_item = 6;
  double least_curvature = 1e-8;  // of the diagonal entry, for a convex model
  double least_give = 1e-11;      // an item with less is fixed by those that are held
  double first_charge = 20;       // of the largest force: high enough that few weights trade
};
constexpr PivotSettings kPivots;

Lanes at_least(Lanes x, double floor) { return x > floor ? x : Lanes{} + floor; }

}  // namespace

PrincipalPivots::PrincipalPivots(const Limits& limits)
    : limits_(limits),
      assets_(limits.assets()),
      items_(assets_ + 1 + length(limits.rows)),
      height_((items_ + kLanes - 1) / kLanes * kLanes) {
  const auto vectors = {&value_, &force_,     &lower_,  &kink_, &upper_,     &fees_,
                        &scale_, &curvature_, &held_,   &left_, &right_,     &from_,
                        &to_,    &row_,       &column_, &path_, &is_weight_, &diagonal_};
  matrix_.setZero(height_, height_ + length(vectors));
  Index column = height_;
  for (double** vector : vectors) *vector = matrix_.col(column++).data();
  std::fill_n(is_weight_, assets_, 1.0);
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
    for (Index i = j / kLanes * kLanes; i < assets_; ++i) column[i] = inverse * source[i] + across;
    diagonal_[j] = curvature_[j] = column[j];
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
    if (!is_curved(j)) return false;
    const double step = -force_[j] / diagonal_[j];
    fetch(j);
    respond(column_, step);
    value_[j] += step;
    set_free(j, 1);
    pivot(j);
  }
  return true;
}

// The free item whose mending costs most, or -1.
Index PrincipalPivots::most_broken() const {
  LeastRatio worst(0);
  for (Index i = 0; i < height_; i += kLanes) {
    const Lanes below = load(from_ + i) - load(value_ + i);
    const Lanes above = load(value_ + i) - load(to_ + i);
    const Lanes breach = at_least((below > above ? below : above) - kTouching, 0);
    worst.offer(-breach * breach, at_least(load(diagonal_ + i), kPivots.least_give),
                item_numbers(i));
  }
  return worst.winner().second;
}

// Replaces the event by any held force that leaves its range sooner, when the forces move at
// scale * rates, and the weights' charge at charge_rate.
void PrincipalPivots::find_release(const double* rates, double scale, double charge_rate,
                                   Event& event) const {
  LeastRatio first(event.step);
  for (Index i = 0; i < height_; i += kLanes) {
    const Lanes rate = scale * load(rates + i);
    const Lanes moving = charge_rate * load(is_weight_ + i);
    const Lanes charges = charge_ * load(is_weight_ + i) + load(fees_ + i);
    const auto consider = [&](double side, Lanes slope, Lanes tags) {
      const Lanes fall = -side * (rate + slope * moving) * (load(held_ + i) * slope * slope);
      const Lanes room = at_least(side * (load(force_ + i) + slope * charges), 0);
      first.offer(room, fall > kPivots.least_give ? fall : Lanes{}, tags);
    };
    consider(1, load(right_ + i), 2 * item_numbers(i));
    consider(-1, load(left_ + i), 2 * item_numbers(i) + 1);
  }
  const auto [step, tag] = first.winner();
  if (tag >= 0) event = {step, tag / 2, tag % 2 == 0 ? 1.0 : -1.0};
}

// Replaces the event by any free value that reaches an end of its segment sooner.
void PrincipalPivots::find_arrival(const double* rates, Event& event) const {
  LeastRatio first(event.step);
  for (Index i = 0; i < height_; i += kLanes) {
    const Lanes rate = load(rates + i);
    const Lanes speed = rate > 0 ? rate : -rate;
    // A held item's segment has no ends.
    const Lanes room =
        rate > 0 ? load(to_ + i) - load(value_ + i) : load(value_ + i) - load(from_ + i);
    first.offer(at_least(room, 0), speed > kPivots.least_give ? speed : Lanes{}, item_numbers(i));
  }
  const auto [step, item] = first.winner();
  if (item >= 0) event = {step, item, rates[item] > 0 ? 1.0 : -1.0};
}

double PrincipalPivots::turnover_rate() const {
  Lanes trading{};
  for (Index i = 0; i < height_; i += kLanes) {
    const Lanes rate = load(path_ + i);
    const Lanes traded = load(is_weight_ + i) * (1 - load(held_ + i)) * load(right_ + i) * rate;
    trading += rate * rate > square(kPivots.least_give) ? traded : Lanes{};
  }
  return sum(trading);
}

// Pushes the item back to its segment, letting go of the held items that stand in the way.
bool PrincipalPivots::mend(Index item) {
  const double side = value_[item] < segment_end(item, -1) ? 1 : -1;
  const double end = segment_end(item, -side);
  const bool at_kink = end > lower_[item] && end < upper_[item];
  for (;;) {
    if (++pivots_ > kPivots.pivots_an_item * items_) return false;
    fetch(item);
    const double* rates = column_;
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
  const auto force_rate = [&](Index i) { return is_weight_[i] * (1 - held_[i]) * right_[i]; };
  for (Index j = 0; j < assets_; ++j) {
    if (held_[j] > 0) continue;
    fetch(j);
    extend_path(force_rate(j));
  }
  const double* const rates = path_;
  while (++pivots_ <= kPivots.pivots_an_item * items_) {
    const double trading = turnover_rate();
    Event event{charge_};
    find_arrival(rates, event);
    find_release(rates, 1, -1, event);
    if (trading > kPivots.least_give && traded + event.step * trading >= turnover.limit) {
      event = {std::max(turnover.limit - traded, 0.0) / trading};
    }
    respond(rates, event.step);
    charge_ -= event.step;
    traded += event.step * trading;
    if (event.item < 0) return true;
    const Index item = event.item;
    const double former_rate = force_rate(item);
    if (held_[item] == 0) {
      fetch(item);
      force_[item] = -right_[item] * charge(item);
      set_held(item, segment_end(item, event.side));
      pivot(item);
    } else if (!release(item, event.side)) {
      return false;
    }
    // The pivot has swapped the item's cause and effect, and the cause now has another rate.
    extend_path(force_rate(item) - std::exchange(path_[item], former_rate));
  }
  return false;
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

bool PrincipalPivots::is_curved(Index item) const {
  return diagonal_[item] > kPivots.least_curvature * curvature_[item];
}

bool PrincipalPivots::release(Index item, double side) {
  if (!is_curved(item)) return false;
  fetch(item);
  set_free(item, side > 0 ? right_[item] : left_[item]);
  pivot(item);
  return true;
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
