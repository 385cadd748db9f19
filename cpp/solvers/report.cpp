#include "solvers/report.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {
namespace {

constexpr double kBinding = 1e-7;  // relative to the limit's size
constexpr Index kOtherLimits = 5;  // net, turnover, gross, names and least position

// Raising a lower end that binds can only cost, and raising an upper end can only gain.
double binding_price(double value, double lower, double upper, double size, double from_below,
                     double from_above) {
  return (value - lower <= kBinding * size ? std::max(from_below, 0.0) : 0) +
         (upper - value <= kBinding * size ? std::min(from_above, 0.0) : 0);
}

}  // namespace

std::pair<Vector, Vector> weight_slopes(const Limits& limits, const Solution& solution) {
  const ShadowPrices& prices = solution.prices;
  const Vector& w = solution.weights;
  Vector down = prices.gradient;
  for (Index r = 0; r < prices.rows.size(); ++r)
    down -= prices.rows[r] * limits.rows[r].coefficients;
  Vector up = down;
  for (Index i = 0; i < w.size(); ++i) {
    up[i] = down[i] -= prices.net;
    const auto add_kink = [&](double kink, double rate) {
      down[i] += w[i] > kink ? rate : -rate;
      up[i] += w[i] < kink ? -rate : rate;
    };
    add_kink(0, prices.charges * limits.gross.rate - prices.gross);
    if (limits.turnover.applies()) {
      const double rate = limits.turnover.charged() ? limits.turnover.rates[i] : 0;
      add_kink(limits.turnover.previous[i], prices.charges * rate - prices.turnover);
    }
  }
  return {std::move(down), std::move(up)};
}

LimitReport report_limits(const Problem& problem, const Solution& solution) {
  const Limits& limits = problem.limits;
  const ShadowPrices& prices = solution.prices;
  const Vector& w = solution.weights;
  LimitReport report;
  Matrix& table = report.table;
  table.setZero(4, w.size() + length(limits.rows) + length(problem.ceilings) + kOtherLimits);
  Index count = 0;
  for (; count < w.size(); ++count) {
    table.col(count) << w[count], limits.lower[count], limits.upper[count], 0;
  }
  if (prices.gradient.size() > 0) {
    const auto [down, up] = weight_slopes(limits, solution);
    for (Index i = 0; i < w.size(); ++i) {
      table(3, i) = binding_price(w[i], limits.lower[i], limits.upper[i], 1, down[i], up[i]);
    }
  }
  report.names.reserve(table.cols() - count);
  const auto add = [&](const std::string& name, double value, double lower, double upper,
                       double size, double price) {
    if (!std::isnan(price)) price = binding_price(value, lower, upper, size, price, price);
    table.col(count++) << value, lower, upper, price;
    report.names.push_back(name);
  };
  add("NetExposure", w.sum(), limits.net_lower, limits.net_upper, 1, prices.net);
  for (Index r = 0; r < length(limits.rows); ++r) {
    const LinearLimit& row = limits.rows[r];
    add(row.name, row.coefficients.dot(w), row.lower, row.upper,
        row.coefficients.lpNorm<Eigen::Infinity>(), r < prices.rows.size() ? prices.rows[r] : 0);
  }
  if (limits.turnover.limited()) {
    add("MaxTurnover", limits.turnover.traded(w), -kInfinity, limits.turnover.limit, 1,
        prices.turnover);
  }
  if (limits.gross.limit < kInfinity) {
    add("MaxGrossExposure", w.lpNorm<1>(), -kInfinity, limits.gross.limit, 1, prices.gross);
  }
  for (Index c = 0; c < length(problem.ceilings); ++c) {
    const Ceiling& ceiling = problem.ceilings[c];
    if (ceiling.elastic()) continue;
    add(ceiling.name, ceiling.term.value(w), -kInfinity, ceiling.limit, ceiling.unit,
        c < prices.ceilings.size() ? prices.ceilings[c] : 0);
  }
  const Cardinality& holdings = problem.holdings;
  if (holdings.most < Cardinality{}.most) {
    add("MaxAssets", static_cast<double>((w.array() != 0).count()), -kInfinity,
        static_cast<double>(holdings.most), 1, std::nan(""));
  }
  if (holdings.least_size > 0) {
    double least = kInfinity;
    for (const double weight : w) least = weight != 0 ? std::min(least, std::abs(weight)) : least;
    add("MinPosition", least, holdings.least_size, kInfinity, 1, std::nan(""));
  }
  table.conservativeResize(Eigen::NoChange, count);
  return report;
}

}  // namespace tailfolio
