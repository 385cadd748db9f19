#include "solvers/duality.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {

double least_product(double slope, double lower, double upper, double reach) {
  const double end = slope > 0 ? lower : upper;
  return slope * (std::isinf(end) ? std::copysign(reach, end) : end);
}

Eigen::ArrayXd row_losses(const Scenarios& measure, const Vector& w) {
  Vector product;
  measure.centred->multiply(w, product);
  return -product.head(measure.centred->rows()).array() - measure.mean.dot(w);
}

Eigen::ArrayXd excess_costs(const Scenarios& measure) {
  const Index rows = measure.centred->rows();
  if (measure.kind == Scenarios::Kind::kWorst) {
    return Eigen::ArrayXd::Constant(rows, 1 / static_cast<double>(rows));
  }
  const double share = measure.kind == Scenarios::Kind::kShortfall ? measure.alpha : 1;
  return measure.centred->probabilities().head(rows).array() * (1 / share);
}

void make_dual_feasible(const Scenarios& measure, const Eigen::ArrayXd& costs, Eigen::ArrayXd& q) {
  using Kind = Scenarios::Kind;
  if (measure.kind == Kind::kMeanExcess) {
    q = q.min(costs);
  } else if (measure.kind == Kind::kRootExcess) {
    q /= std::max(1.0, std::sqrt((q.square() / costs).sum()));
  } else if (measure.kind == Kind::kShortfall) {
    q = q.min(costs);
    const double total = q.sum();
    if (total > 1) {
      q *= 1 / total;
    } else if (const double room = costs.sum() - total; room > 0) {
      q += (1 - total) / room * (costs - q);
    }
  } else {
    q /= q.sum();
  }
  if (measure.kind != Kind::kEntropic) return;
  // Relative entropy is convex, and zero at the rows' own probabilities.
  const double share = -std::log(measure.alpha) / (q * (q / costs).log()).sum();
  if (share > 0 && share < 1) q = share * q + (1 - share) * costs;
}

}  // namespace tailfolio
