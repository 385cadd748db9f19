#include "solvers/interior/excess.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tailfolio::interior {
namespace {

// Each stage is one fused pass, whose rows are independent.
template <class Body>
[[gnu::always_inline]] inline void for_rows(Index rows, const Body& body) {
#pragma omp simd
  for (Index r = 0; r < rows; ++r) body(r);
}

}  // namespace

Excess::Excess(Space& space, Cost cost, ArrayXd caps, const ArrayXd& y, double margin, double t,
               double multiplier)
    : cost_(cost), rows_(y.size()), first_(space.pairs()), caps_(std::move(caps)) {
  // The exponential's inner variable is exp(v - 1), to which q is proportional.
  ArrayXd own(rows_);
  const double usual_cap = caps_.sum() / static_cast<double>(rows_);
  for (Index r = 0; r < rows_; ++r) {
    // An unlikely row starts further out, so that its products are as large as the others'.
    const double rarity = std::max(usual_cap / caps_[r], 1.0);
    double u = std::max(y[r], 0.0) + margin * (curved() ? std::sqrt(rarity) : rarity);
    double share = 1;
    if (cost_ == Cost::kNone) {
      u = std::max(y[r] + margin, 0.0);
    } else if (cost_ == Cost::kLinear) {
      share = u / (2 * u - y[r]);
      own[r] = u;
    } else if (cost_ == Cost::kSquare) {
      share = own[r] = u / t;
    } else {
      share = own[r] = rarity;
      u = t * (1 + std::log(rarity));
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
  for (ArrayXd* array :
       {&v_, &marginal_costs_, &dual_residuals_, &inverse_duals_, &inverse_excesses_, &weights_,
        &shares_, &compliances_, &drifts_, &forces_, &zeros_}) {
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
  const double* s = at.slack.data() + first_;
  const double* q = at.dual.data() + first_;
  if (cost_ == Cost::kNone) {
    for_rows(rows_, [&](Index r) {
      inverse_duals_[r] = 1 / q[r];
      weights_[r] = q[r] / s[r];
    });
    return;
  }
  // h = rise / run.
  const auto fill = [&](Index r, double rise, double run) {
    const double inverse = 1 / (q[r] * run + rise * s[r]);
    shares_[r] = q[r] * run * inverse;
    compliances_[r] = s[r] * run * inverse;
    weights_[r] = q[r] * rise * inverse;
  };
  if (cost_ == Cost::kLinear) {
    const double* u = at.slack.data() + second_;
    const double* u_dual = at.dual.data() + second_;
    for_rows(rows_, [&](Index r) {
      const double inverse = 1 / (q[r] * u[r]);
      inverse_duals_[r] = u[r] * inverse;
      inverse_excesses_[r] = q[r] * inverse;
      fill(r, u_dual[r], u[r]);
    });
    return;
  }
  const double* bends = (cost_ == Cost::kSquare ? caps_ : marginal_costs_).data();
  for_rows(rows_, [&](Index r) {
    inverse_duals_[r] = 1 / q[r];
    fill(r, multiplier_ * bends[r], t_);
  });
}

const double* Excess::products(const Push& push, Index first) const {
  return push.products != nullptr ? push.products->data() + first : zeros_.data();
}

const ArrayXd& Excess::forces(const Push& push) {
  const double whole = push.products != nullptr ? 1 : 0;
  const double multiplier = push.multiplier;
  const double* first = products(push, first_);
  const double* second = cost_ == Cost::kLinear ? products(push, second_) : zeros_.data();
  for_rows(rows_, [&](Index r) {
    const double offset = first[r] * inverse_duals_[r] - whole * primal_residuals_[r];
    const double load = multiplier * marginal_costs_[r] + whole * dual_residuals_[r] -
                        second[r] * inverse_excesses_[r];
    forces_[r] = weights_[r] * offset + shares_[r] * load;
    drifts_[r] = shares_[r] * offset - compliances_[r] * load;
  });
  return forces_;
}

double Excess::respond(const Iterate& at, const Push& push, const ArrayXd& shift,
                       Iterate& step) const {
  const double* s = at.slack.data() + first_;
  const double* first = products(push, first_);
  double* dq = step.dual.data() + first_;
  double* ds = step.slack.data() + first_;
  for_rows(rows_, [&](Index r) {
    dq[r] = weights_[r] * shift[r] + forces_[r];
    ds[r] = (first[r] - s[r] * dq[r]) * inverse_duals_[r];
  });
  if (cost_ == Cost::kNone) return 0;

  double* du = (curved() ? step.inner.data() : step.slack.data()) + second_;
  for_rows(rows_, [&](Index r) { du[r] = shares_[r] * shift[r] + drifts_[r]; });
  const double change = marginal_costs_.matrix().dot(Eigen::Map<const Vector>(du, rows_));
  if (cost_ == Cost::kLinear) {
    const double* second = products(push, second_);
    const double* u_dual = at.dual.data() + second_;
    double* dual_step = step.dual.data() + second_;
    for_rows(rows_, [&](Index r) {
      dual_step[r] = (second[r] - u_dual[r] * du[r]) * inverse_excesses_[r];
    });
  } else {
    // From t dv to the step of v, or of exp(v - 1).
    const double tilted = cost_ == Cost::kExponential ? 1 : 0;
    const double* inner = at.inner.data() + second_;
    const double inverse = 1 / t_;
    for_rows(rows_, [&](Index r) { du[r] *= inverse * (tilted * inner[r] + (1 - tilted)); });
  }
  return change;
}

double Excess::fastest_fall(const Iterate& at, const Iterate& step) const {
  if (cost_ != Cost::kExponential) return 0;
  return -(step.inner.segment(second_, rows_).array() / at.inner.segment(second_, rows_).array())
              .minCoeff();
}

}  // namespace tailfolio::interior
