#include "solvers/simplex/tableau.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <tuple>
#include <utility>

#include "common/lanes.hpp"
#include "common/parallel.hpp"

namespace tailfolio::simplex {
namespace {

struct TableauSettings {
  double flat = 1e-13;        // a slope, relative to the length of its edge, that counts as zero
  double tight = 1e-11;       // a function this near a bound or a kink starts on it
  double least_entry = 1e-9;  // smaller ones are rounding, and never block a step
  double least_first_pivot = 1e-6;
  // Harris (1973): allowing this breach ranks tied rows by the size of their pivots.
  double breach = 1e-13;
  Index steps_between_polls = 32;
  Index entries_a_thread = 30'000;  // at least
};
constexpr TableauSettings kTableau;
constexpr Index kStride = 2 * kLanes;

// column += factor * other. Returns the new column's product with the slopes, and with itself.
std::pair<double, double> add_and_measure(double* column, double factor, const double* other,
                                          const double* slopes, Index height) {
  std::array<Lanes, 2> cost{};
  std::array<Lanes, 2> norm{};
  for (Index i = 0; i < height; i += kStride) {
#pragma GCC unroll 2
    for (Index v = 0; v < 2; ++v) {
      const Index at = i + v * kLanes;
      const Lanes entry = load(column + at) + factor * load(other + at);
      store(column + at, entry);
      cost[v] += entry * load(slopes + at);
      norm[v] += entry * entry;
    }
  }
  return {sum(cost[0] + cost[1]), sum(norm[0] + norm[1])};
}

}  // namespace

void Tableau::reset(Index variables, Index functions) {
  variables_ = variables;
  functions_ = functions;
  height_ = (functions + kStride - 1) / kStride * kStride;
  entries_.setZero(height_, variables);
  const Index places = height_ + variables;
  value_.setZero(places);
  slope_.setZero(places);
  lower_.setConstant(places, -kInfinity);
  upper_.setConstant(places, kInfinity);
  jump_.setConstant(places, kInfinity);
  item_.resize(places);
  place_.resize(variables + functions);
  for (Index item = 0; item < length(place_); ++item) {
    place_[item] = item < variables ? height_ + item : item - variables;
    item_[place_[item]] = item;
  }
  reduced_.resize(variables);
  norms_.resize(variables);
  pivot_column_.setZero(height_);
  reaches_.resize(height_);
  breakpoints_.resize(height_);
  steps_ = 0;
}

void Tableau::set(Index item, const Item& state) {
  const Index place = place_[item];
  value_[place] = state.value;
  lower_[place] = state.lower;
  upper_[place] = state.upper;
  slope_[place] = state.slope;
  jump_[place] = state.jump;
}

double Tableau::price(Index item) const {
  return basic(item) ? slope_[place_[item]] : -reduced_[place_[item] - height_];
}

bool Tableau::indifferent(Index item, double tolerance) const {
  const Index column = place_[item] - height_;
  return column >= 0 && std::min(cost_of_move(column, 1), cost_of_move(column, -1)) < tolerance;
}

double Tableau::rate(Index item, Index nonbasic) const {
  if (basic(item)) return entries_(place_[item], place_[nonbasic] - height_);
  return item == nonbasic ? 1 : 0;
}

double Tableau::cost_of_move(Index column, double sign) const {
  const Index place = height_ + column;
  const bool at_end = sign > 0 ? value_[place] >= upper_[place] : value_[place] <= lower_[place];
  return sign * (reduced_[column] + slope_[place]) + (at_end ? jump_[place] : 0);
}

void Tableau::move(Index column, double distance) {
  value_[height_ + column] += distance;
  value_.head(height_) += distance * entries_.col(column);
}

void Tableau::cross(Index place) {
  const bool rising = upper_[place] < kInfinity;
  slope_[place] += rising ? jump_[place] : -jump_[place];
  std::swap(lower_[place], upper_[place]);
  (rising ? upper_ : lower_)[place] *= -1;
}

void Tableau::pivot(Index row, Index column) {
  const Index place = height_ + column;
  for (Vector* field : {&value_, &lower_, &upper_, &slope_, &jump_}) {
    std::swap((*field)[row], (*field)[place]);
  }
  std::swap(item_[row], item_[place]);
  std::swap(place_[item_[row]], place_[item_[place]]);

  const double inverse = 1 / entries_(row, column);
  pivot_column_ = entries_.col(column);
  pivot_column_[row] = 1;
  entries_.col(column).setZero();
  entries_(row, column) = -1;
  // The pivot row is read and cleared ahead of the sweep, whose wide loads would stall on it.
  for (Index j = 0; j < variables_; ++j)
    reduced_[j] = -inverse * std::exchange(entries_(row, j), 0);
  sweep();
}

// Adds reduced_[j] times the pivot column to each column j, and measures it again. Each thread
// keeps its part of a large tableau in its own cache.
void Tableau::sweep() {
  const Index most_parts = entries_.size() / kTableau.entries_a_thread;
  const Index parts = most_parts > 1 ? std::min<Index>(most_parts, thread_count()) : 1;
  const auto sweep_part = [&](Index part) {
    for (Index j = variables_ * part / parts; j < variables_ * (part + 1) / parts; ++j) {
      std::tie(reduced_[j], norms_[j]) = add_and_measure(
          &entries_(0, j), reduced_[j], pivot_column_.data(), slope_.data(), height_);
    }
  };
  parallel_for(parts, true, std::cref(sweep_part));
}

void Tableau::enter_tight_functions() {
  Indices inside;
  for (Index j = 0; j < variables_; ++j) {
    const Index place = height_ + j;
    if (value_[place] > lower_[place] && value_[place] < upper_[place]) inside.push_back(j);
  }
  for (Index row = 0; row < functions_ && !inside.empty(); ++row) {
    const bool low = value_[row] - lower_[row] < upper_[row] - value_[row];
    const double end = low ? lower_[row] : upper_[row];
    if (std::abs(end - value_[row]) > kTableau.tight) continue;
    const auto largest = std::max_element(inside.begin(), inside.end(), [&](Index a, Index b) {
      return std::abs(entries_(row, a)) < std::abs(entries_(row, b));
    });
    const Index column = *largest;
    if (std::abs(entries_(row, column)) < kTableau.least_first_pivot) continue;
    inside.erase(largest);
    move(column, (end - value_[row]) / entries_(row, column));
    value_[row] = end;
    pivot(row, column);
  }
}

// Lists the rows that reach an end within `limit`, and no later than the first bound is met.
Index Tableau::list_breakpoints(Index column, double sign, double limit) {
  const Lanes never = Lanes{} + kInfinity;
  Lanes first_bound = never;
  for (Index i = 0; i < height_; i += kLanes) {
    const Lanes rate = sign * load(&entries_(i, column));
    const Lanes speed = rate > 0 ? rate : -rate;
    const Lanes value = load(&value_[i]);
    const Lanes room = rate > 0 ? load(&upper_[i]) - value : value - load(&lower_[i]);
    const Lanes allowed = (room > 0 ? room : Lanes{}) + kTableau.breach;
    const Lanes reach = speed > kTableau.least_entry ? allowed / speed : never;
    store(&reaches_[i], reach);
    const Lanes bound = load(&jump_[i]) < kInfinity ? never : reach;
    first_bound = bound < first_bound ? bound : first_bound;
  }
  double horizon = std::min(limit, std::numeric_limits<double>::max());
  for (Index lane = 0; lane < kLanes; ++lane) horizon = std::min(horizon, first_bound[lane]);
  Index count = 0;
  for (Index i = 0; i < functions_; ++i) {
    breakpoints_[count] = {reaches_[i], i};
    count += reaches_[i] <= horizon ? 1 : 0;
  }
  return count;
}

// Moves one nonbasic item until the cost stops falling. False if it never does.
bool Tableau::step(Index column, double sign) {
  const Index own = height_ + column;
  double slope = cost_of_move(column, sign);
  const auto own_end = [&] { return sign > 0 ? upper_[own] : lower_[own]; };
  if (sign * (own_end() - value_[own]) <= 0) cross(own);
  const double limit = sign * (own_end() - value_[own]);

  const auto later = [](const Breakpoint& a, const Breakpoint& b) { return a.reach > b.reach; };
  const auto first = breakpoints_.begin();
  auto last = first + list_breakpoints(column, sign, limit);
  std::make_heap(first, last, later);
  crossed_.clear();
  while (last != first) {
    std::pop_heap(first, last, later);
    const Index row = (--last)->row;
    const double rate = sign * entries_(row, column);
    slope += jump_[row] * std::abs(rate);
    if (slope < -kTableau.flat) {
      cross(row);
      crossed_.push_back(row);
      continue;
    }
    const double end = rate > 0 ? upper_[row] : lower_[row];
    move(column, sign * std::max((end - value_[row]) / rate, 0.0));
    value_[row] = end;
    pivot(row, column);
    return true;
  }
  if (limit == kInfinity) return false;
  move(column, sign * limit);
  value_[own] = own_end();
  for (const Index row : crossed_) {
    const double change = lower_[row] > -kInfinity ? jump_[row] : -jump_[row];
    for (Index j = 0; j < variables_; ++j) reduced_[j] += change * entries_(row, j);
  }
  return true;
}

Tableau::End Tableau::solve(Index most_steps) {
  reduced_.setZero();
  sweep();
  enter_tight_functions();
  for (;; ++steps_) {
    if (steps_ % kTableau.steps_between_polls == 0) check_interrupt();
    Index steepest = -1;
    double best = square(kTableau.flat);
    for (Index j = 0; j < variables_; ++j) {
      const double gain = std::max({-cost_of_move(j, 1), -cost_of_move(j, -1), 0.0});
      if (square(gain) <= best * (1 + norms_[j])) continue;
      best = square(gain) / (1 + norms_[j]);
      steepest = j;
    }
    if (steepest < 0) return End::kOptimal;
    if (steps_ == most_steps) return End::kOutOfSteps;
    if (!step(steepest, cost_of_move(steepest, 1) < 0 ? 1 : -1)) return End::kUnbounded;
  }
}

}  // namespace tailfolio::simplex
