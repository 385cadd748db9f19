#include "models/cash.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "distributions/mixture.hpp"

namespace tailfolio {

CashSplit::CashSplit(const Window& window) : window_(window) {
  // Returns computed from prices that grow at a fixed rate differ by rounding alone. A few rows
  // tell the unit of the returns, and spare a rolling fit a pass over the window.
  constexpr double kRounding = 1e-12;
  constexpr Index kUnitRows = 8;
  const Indices& rows = window.rows;
  double unit = 0;
  for (const Index asset : window.assets) {
    for (Index t = 0; t < std::min(kUnitRows, length(rows)); ++t) {
      unit = std::max(unit, std::abs(window.returns(rows[t], asset)));
    }
  }
  for (Index i = 0; i < length(window.assets); ++i) {
    const auto column = window.returns.col(window.assets[i]);
    const auto moved = [&](Index t) {
      return std::abs(column[t] - column[rows[0]]) > kRounding * unit;
    };
    if (std::any_of(rows.begin(), rows.end(), moved)) risky_.push_back(i);
  }
  if (risky_.empty()) risky_ = all_indices(length(window.assets));
}

Fit CashSplit::fit(const std::function<Fit(const Window&)>& estimate) const {
  const Index n = length(window_.assets);
  if (length(risky_) == n) return estimate(window_);
  Window part{window_.returns, window_.factors, window_.rows, {}, window_.weights};
  for (const Index i : risky_) part.assets.push_back(window_.assets[i]);
  Fit fit;
  try {
    fit = estimate(part);
  } catch (const Error& error) {
    throw Error(error.fault(), renumbered(error.what()));
  }
  for (std::string& note : fit.notes) note = renumbered(note);

  const auto& law = dynamic_cast<const MixtureDistribution&>(*fit.distribution);
  Vector mu = window_.returns(window_.rows[0], window_.assets).transpose();
  Vector gamma = Vector::Zero(n);
  Matrix sigma = Matrix::Zero(n, n);
  mu(risky_) = law.mu();
  gamma(risky_) = law.gamma();
  sigma(risky_, risky_) = law.sigma();
  fit.distribution = law.mixing()
                         ? std::make_shared<MixtureDistribution>(*law.mixing(), std::move(mu),
                                                                 std::move(sigma), std::move(gamma))
                         : std::make_shared<MixtureDistribution>(std::move(mu), std::move(sigma));
  return fit;
}

std::string CashSplit::renumbered(const std::string& message) const {
  std::string prefix = asset_name(0);
  prefix.pop_back();
  std::string result;
  std::size_t done = 0;
  for (auto at = message.find(prefix); at != std::string::npos; at = message.find(prefix, done)) {
    std::size_t digits = 0;
    const Index asset = std::stol(message.substr(at + prefix.size()), &digits);
    result += message.substr(done, at - done) + asset_name(risky_[asset]);
    done = at + prefix.size() + digits;
  }
  return result + message.substr(done);
}

}  // namespace tailfolio
