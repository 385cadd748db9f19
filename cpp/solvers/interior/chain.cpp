#include "solvers/interior/chain.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace tailfolio::interior {

ArrayXd Chain::drawdowns(const ArrayXd& losses) {
  ArrayXd d(losses.size());
  double depth = 0;
  for (Index t = 0; t < d.size(); ++t) d[t] = depth = std::max(depth + losses[t], 0.0);
  return d;
}

Chain::Chain(Space& space, const ArrayXd& losses, const ArrayXd& d, const ArrayXd& q)
    : rows_(d.size()), first_(space.pairs()) {
  const double step = std::max(std::sqrt(losses.square().mean()), d.mean() / 100);
  ArrayXd a(rows_);
  ArrayXd b(rows_);
  double carried = 0;
  for (Index t = rows_ - 1; t >= 0; --t) {
    // Split so that both pairs start with the same product.
    a[t] = (q[t] + carried) * step / (step + d[t]);
    carried = b[t] = q[t] + carried - a[t];
  }
  for (Index t = 0; t < rows_; ++t) space.add_pair(d[t], a[t]);
  for (Index t = 0; t < rows_; ++t) space.add_pair(step, b[t]);
  for (ArrayXd* array : {&variances_, &keeps_, &predictions_}) array->resize(rows_);
}

void Chain::evaluate(const Iterate& at, const ArrayXd& losses, const Eigen::Ref<const ArrayXd>& q) {
  const auto d = values(at);
  const auto b = loss_duals(at);
  primal_residuals_ = d - losses - at.slack.segment(first_ + rows_, rows_);
  primal_residuals_.tail(rows_ - 1) -= d.head(rows_ - 1);
  dual_residuals_ = q - at.dual.segment(first_, rows_) - b;
  dual_residuals_.head(rows_ - 1) += b.tail(rows_ - 1);
}

void Chain::eliminate(const Iterate& at, const ArrayXd& weights) {
  inverse_values_ = values(at).inverse();
  inverse_duals_ = loss_duals(at).inverse();
  leftover_ = at.dual.segment(first_, rows_) * inverse_values_;
  precisions_ = weights + leftover_;
  measure_shares_ = weights / precisions_;
  leftover_ *= measure_shares_;
  double variance = 0;
  for (Index t = 0; t < rows_; ++t) {
    variance += at.slack[first_ + rows_ + t] * inverse_duals_[t];
    keeps_[t] = 1 / (1 + variance * precisions_[t]);
    variances_[t] = variance *= keeps_[t];
  }
  innovation_weights_ = precisions_ * keeps_;
}

void Chain::filter_columns(const Panel& losses, Index count, Panel& innovations) const {
  // Each column is one chain of dependent operations, so several run side by side.
  constexpr Index kTogether = 4;
  for (Index first = 0; first < count; first += kTogether) {
    std::array<const double*, kTogether> in{};
    std::array<double*, kTogether> out{};
    for (Index j = 0; j < kTogether; ++j) {
      in[j] = losses.column(std::min(first + j, count - 1)).data();
      out[j] = innovations.column(std::min(first + j, count - 1)).data();
    }
    std::array<double, kTogether> state{};
    double keep = 0;
    for (Index t = 0; t < rows_; keep = keeps_[t++]) {
#pragma GCC unroll 4
      for (Index j = 0; j < kTogether; ++j) out[j][t] = state[j] = keep * state[j] + in[j][t];
    }
  }
}

void Chain::filter(const ArrayXd& shift, Eigen::Ref<Vector> column) const {
  double state = 0;
  for (Index t = 0; t < rows_; ++t) {
    const double observed = -measure_shares_[t] * shift[t];
    column[t] += state - observed;
    state = observed + keeps_[t] * column[t];
  }
}

void Chain::respond(const Iterate& at, const Push& push, const ArrayXd& loss_steps,
                    const ArrayXd& forces, Iterate& step) {
  pulls_ = -forces;
  predictions_ = loss_steps;
  if (push.products != nullptr) {
    pulls_ += push.products->segment(first_, rows_) * inverse_values_ - dual_residuals_;
    predictions_ +=
        push.products->segment(first_ + rows_, rows_) * inverse_duals_ - primal_residuals_;
  }
  auto dd = step.slack.segment(first_, rows_);
  auto db = step.dual.segment(first_ + rows_, rows_);
  double state = 0;
  for (Index t = 0; t < rows_; ++t) {
    const double known = keeps_[t] * predictions_[t] + variances_[t] * pulls_[t];
    predictions_[t] += state;
    dd[t] = state = keeps_[t] * state + known;
  }
  double later = 0;
  for (Index t = rows_ - 1; t >= 0; --t) {
    dd[t] -= variances_[t] * later;
    const double own = innovation_weights_[t] * predictions_[t] - keeps_[t] * pulls_[t];
    db[t] = later = keeps_[t] * later + own;
  }
  auto da = step.dual.segment(first_, rows_);
  auto ds = step.slack.segment(first_ + rows_, rows_);
  da = -at.dual.segment(first_, rows_) * dd;
  ds = -at.slack.segment(first_ + rows_, rows_) * db;
  if (push.products != nullptr) {
    da += push.products->segment(first_, rows_);
    ds += push.products->segment(first_ + rows_, rows_);
  }
  da *= inverse_values_;
  ds *= inverse_duals_;
}

void Chain::feasible_duals(const Iterate& at, const ArrayXd& q, Eigen::Ref<Vector> out) const {
  double later = 0;
  for (Index t = rows_ - 1; t >= 0; --t) out[t] = later = std::min(loss_duals(at)[t], q[t] + later);
}

}  // namespace tailfolio::interior
