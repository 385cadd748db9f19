#include "solvers/interior/excess.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tailfolio::interior {

Excess::Excess(Space& space, Cost cost, ArrayXd caps, const ArrayXd& y, double margin, double t,
               double multiplier)
    : cost_(cost), rows_(y.size()), first_(space.pairs()), caps_(std::move(caps)) {
  // The exponential's inner variable is exp(v - 1), to which q is proportional.
  constexpr double kLeastTilt = 0.2;
  ArrayXd own(rows_);
  for (Index r = 0; r < rows_; ++r) {
    double u = std::max(y[r], 0.0) + margin;
    double share = 1;
    if (cost_ == Cost::kNone) {
      u = std::max(y[r] + margin, 0.0);
    } else if (cost_ == Cost::kLinear) {
      share = u / (2 * u - y[r]);
      own[r] = u;
    } else if (cost_ == Cost::kSquare) {
      share = own[r] = u / t;
    } else {
      share = own[r] = std::max(std::exp((y[r] + margin) / t - 1), kLeastTilt);
      u = t * (1 + std::log(share));
    }
    space.add_pair(u - y[r], multiplier * caps_[r] * share);
  }
  for (Index r = 0; r < rows_ && cost_ != Cost::kNone; ++r) {
    const double u = own[r];
    const Index place =
        curved() ? space.add_inner(u)
                 : space.add_pair(u, multiplier * caps_[r] * (u - y[r]) / (2 * u - y[r]));
    if (r == 0) second_ = place;
  }
  for (ArrayXd* array : {&v_, &marginal_costs_, &dual_residuals_, &shares_, &compliances_}) {
    array->setZero(rows_);
  }
  if (cost_ == Cost::kLinear) marginal_costs_ = caps_;
}

double Excess::evaluate(const Iterate& at, const ArrayXd& y, double t, double multiplier) {
  t_ = t;
  multiplier_ = multiplier;
  primal_residuals_ = -y - at.slack.segment(first_, rows_);
  if (cost_ == Cost::kNone) return 0;
  if (cost_ == Cost::kLinear) {
    const auto u = at.slack.segment(second_, rows_);
    primal_residuals_ += u;
    dual_residuals_ = multiplier * caps_ - at.dual.segment(second_, rows_) - duals(at);
    return (caps_ * u).sum();
  }
  v_ = at.inner.segment(second_, rows_);
  marginal_costs_ = caps_ * v_;
  dual_residuals_ = multiplier * marginal_costs_ - duals(at);
  if (cost_ == Cost::kExponential) v_ = 1 + v_.log();
  primal_residuals_ += t * v_;
  return cost_ == Cost::kSquare ? (marginal_costs_ * v_).sum() / 2 : marginal_costs_.sum();
}

double Excess::error(const Iterate& at) const {
  if (!curved()) return 0;
  return (duals(at) * primal_residuals_.abs() + t_ * (v_ * dual_residuals_).abs()).sum();
}

// With D = q / s and the cost's curvature h in u: weight = D h / (D + h), share = D / (D + h) and
// compliance = 1 / (D + h). None of these cancels as s, q or u vanishes.
void Excess::eliminate(const Iterate& at) {
  const auto s = at.slack.segment(first_, rows_);
  inverse_duals_ = duals(at).inverse();
  if (cost_ == Cost::kNone) {
    weights_ = duals(at) / s;
    return;
  }
  if (cost_ == Cost::kLinear) {
    inverse_excesses_ = at.slack.segment(second_, rows_).inverse();
    weights_ = at.dual.segment(second_, rows_) * inverse_excesses_;
  } else {
    weights_ = multiplier_ / t_ * (cost_ == Cost::kSquare ? caps_ : marginal_costs_);
  }
  compliances_ = (duals(at) + weights_ * s).inverse();
  shares_ = duals(at) * compliances_;
  compliances_ *= s;
  weights_ *= shares_;
}

const ArrayXd& Excess::forces(const Iterate& /*at*/, const Push& push) {
  loads_ = push.multiplier * marginal_costs_;
  if (push.products == nullptr) {
    offsets_.setZero(rows_);
  } else {
    offsets_ = push.products->segment(first_, rows_) * inverse_duals_ - primal_residuals_;
    loads_ += dual_residuals_;
    if (cost_ == Cost::kLinear)
      loads_ -= push.products->segment(second_, rows_) * inverse_excesses_;
  }
  forces_ = weights_ * offsets_ + shares_ * loads_;
  return forces_;
}

double Excess::respond(const Iterate& at, const Push& push, const ArrayXd& shift,
                       Iterate& step) const {
  auto dq = step.dual.segment(first_, rows_);
  auto ds = step.slack.segment(first_, rows_);
  dq = weights_ * shift + forces_;
  ds = -at.slack.segment(first_, rows_) * dq;
  if (push.products != nullptr) ds += push.products->segment(first_, rows_);
  ds *= inverse_duals_;
  if (cost_ == Cost::kNone) return 0;

  Eigen::Map<ArrayXd> du((curved() ? step.inner.data() : step.slack.data()) + second_, rows_);
  du = shares_ * (shift + offsets_) - compliances_ * loads_;
  const double change = (marginal_costs_ * du).sum();
  if (cost_ == Cost::kLinear) {
    auto dual_step = step.dual.segment(second_, rows_);
    dual_step = -at.dual.segment(second_, rows_) * du;
    if (push.products != nullptr) dual_step += push.products->segment(second_, rows_);
    dual_step *= inverse_excesses_;
  } else {
    du *= 1 / t_;
    if (cost_ == Cost::kExponential) du *= at.inner.segment(second_, rows_).array();
  }
  return change;
}

double Excess::fastest_fall(const Iterate& at, const Iterate& step) const {
  if (cost_ != Cost::kExponential) return 0;
  return -(step.inner.segment(second_, rows_).array() / at.inner.segment(second_, rows_).array())
              .minCoeff();
}

}  // namespace tailfolio::interior
