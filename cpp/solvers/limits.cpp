#include "solvers/limits.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"

namespace tailfolio {

double Limits::usual_net() const { return std::clamp(1.0, net_lower, net_upper); }

std::string Limits::net_name() const {
  if (fully_invested()) return "full investment (weights sum to 1)";
  if (net_lower == net_upper) return join("NetExposure(", net_lower, ")");
  return join("NetExposure(", net_lower, ", ", net_upper, ")");
}

std::string Limits::violation(const Vector& w, double tolerance) const {
  for (Index i = 0; i < w.size(); ++i) {
    if (!(w[i] >= lower[i] - tolerance && w[i] <= upper[i] + tolerance)) {
      return "the bounds of " + asset_name(i);
    }
  }
  if (w.sum() < net_lower - tolerance || w.sum() > net_upper + tolerance) return net_name();
  for (const LinearLimit& row : rows) {
    const double value = row.coefficients.dot(w);
    if (value >= row.lower && value <= row.upper) continue;
    const double slack = tolerance * row.coefficients.lpNorm<Eigen::Infinity>();
    if (value < row.lower - slack || value > row.upper + slack) return row.name;
  }
  if (turnover.limited() && turnover.traded(w) > turnover.limit + tolerance) return "MaxTurnover";
  if (w.lpNorm<1>() > gross.limit + tolerance) return "MaxGrossExposure";
  return {};
}

}  // namespace tailfolio
