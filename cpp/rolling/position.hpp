#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace tailfolio {

// One asset of an account: which orders it may place, and what they cost. Orders are in shares.
struct Position {
  // `terms` are the first eight members, in order.
  explicit Position(const double* terms)
      : target(terms[0]),
        held(terms[1]),
        price(terms[2]),
        lot(terms[3]),
        fee_rate(terms[4]),
        fixed_fee(terms[5]),
        min_trade(terms[6]),
        value(terms[7]),
        smallest(std::max(std::ceil(min_trade / (lot * price)) - 1, 1.0)),
        closing(std::abs(held * price) >= min_trade ? -held : 0) {
    // Judged on the product that the result reports.
    for (int k = 0; k < 2 && smallest * lot * price < min_trade; ++k) ++smallest;
    // Without a target it is closed, unless the fees exceed the proceeds.
    if (target == 0 && held > 0 && spend(closing) > 0) closing = 0;
    landmarks = {allowed(0), allowed(smallest), allowed(-smallest),
                 allowed(std::trunc(-held / lot)), closing};
  }

  double fees(double order) const {
    return order == 0 ? 0 : std::abs(order * price) * fee_rate + fixed_fee;
  }
  double spend(double order) const { return order * price + fees(order); }
  // The weight after the order, less the target.
  double deviation(double order) const { return (held + order) * price / value - target; }

  // An order of `count` lots, or a permitted one in its place if it breaks a rule.
  double allowed(double count) const {
    constexpr double kDust = 1e-9;  // of a lot
    if (target == 0) return closing;
    const double order = std::abs(count) >= smallest ? count * lot : 0;
    // No order may take a position through zero, away from the side of its target.
    const double side = target > 0 ? 1 : -1;
    if (order * side >= 0 || (held + order) * side >= kDust * lot) return order;
    return held * side > 0 ? closing : 0;
  }

  double target, held, price, lot, fee_rate, fixed_fee, min_trade;
  double value;     // of the account: cash plus holdings, before any trade
  double smallest;  // the fewest lots in an order
  double closing;   // the order that closes the position, odd lot and all; zero if there is none
  std::array<double, 5> landmarks{};  // the orders at which the rules bite
};

}  // namespace tailfolio
