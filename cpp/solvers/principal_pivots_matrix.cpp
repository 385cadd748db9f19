// What PrincipalPivots does to whole columns of its matrix.
#include <algorithm>
#include <array>

#include "solvers/least_ratio.hpp"
#include "solvers/principal_pivots.hpp"

namespace tailfolio {
namespace {

// The first row of the register that holds the item.
Index register_top(Index item) { return item / kLanes * kLanes; }

}  // namespace

// Puts the item's whole column in column_.
void PrincipalPivots::fetch(Index item) {
  const Index top = register_top(item);
  const Index height = height_;
  const double* const held = held_;
  const double* const row = &matrix_(item, 0);
  double* const column = column_;
  const double on_held = 2 * held[item] - 1;
  for (Index i = 0; i < top; i += kLanes) {
    Lanes entries{};
#pragma GCC unroll 8
    for (Index lane = 0; lane < kLanes; ++lane) entries[lane] = row[(i + lane) * height];
    store(column + i, entries * (on_held * (2 * load(held + i) - 1)));
  }
  const double* const own = matrix_.col(item).data();
  for (Index i = top; i < height; i += kLanes) store(column + i, load(own + i));
}

// The item was fetched, and then held or let go. Its new column is left in column_.
void PrincipalPivots::pivot(Index item) {
  const Index items = items_;
  const Index height = height_;
  const double* const held = held_;
  double* const row = row_;
  double* const column = column_;
  double* const diagonal = diagonal_;
  const double inverse = 1 / column[item];
  const double on_held = held[item] > 0 ? inverse : -inverse;
  for (Index i = 0; i < height; i += kLanes) {
    const Lanes factors = load(column + i) * (on_held * (2 * load(held + i) - 1));
    store(row + i, factors);
    store(diagonal + i, load(diagonal + i) + factors * load(column + i));
  }
  // A register's worth of columns share each load of the pivot's. Any past the last get zeros.
  double* const entries = matrix_.data();
  for (Index top = 0; top < items; top += kLanes) {
    std::array<double, kLanes> factors{};
    std::copy_n(row + top, kLanes, factors.begin());
    for (Index i = top; i < height; i += kLanes) {
      const Lanes part = load(column + i);
      double* entry = entries + top * height + i;
#pragma GCC unroll 8
      for (Index k = 0; k < kLanes; ++k, entry += height) {
        store(entry, load(entry) + factors[k] * part);
      }
    }
  }
  const Index top = register_top(item);
  for (Index j = 0; j < top + kLanes; ++j) entries[j * height + item] = row[j];
  const auto own_number = static_cast<double>(item);
  for (Index i = 0; i < height; i += kLanes) {
    store(column + i, inverse * (item_numbers(i) == own_number ? Lanes{} + 1 : load(column + i)));
    store(entries + item * height + i, load(column + i));
  }
  diagonal[item] = inverse;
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

// Adds the response to a rate of change in the item whose column is at hand.
void PrincipalPivots::extend_path(double rate) {
  for (Index i = 0; i < height_; i += kLanes) {
    store(path_ + i, load(path_ + i) + rate * load(column_ + i));
  }
}

}  // namespace tailfolio
