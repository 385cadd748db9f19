#include "solvers/dual_pivoting.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/lanes.hpp"
#include "solvers/kkt.hpp"
#include "solvers/minimise.hpp"

namespace tailfolio {
namespace {

constexpr Index kMostItems = 72;  // weights and rows; beyond this SQP's sparse steps win
constexpr Index kPivotsAnItem = 4;
constexpr double kLeastCurvature = 1e-8;  // of the diagonal entry, for a convex model
constexpr double kVanished = 1e-6;
constexpr double kLeastGive = 1e-11;      // an item with less is fixed by those that are held

// The items are the weights and then the rows. Each has a value, and a force that is zero unless
// the item is held at one of its ends. With the Hessian H and the rows A,
//   (weights' forces, rows' values) = [H, -A'; A, 0] (weights, rows' forces) + a constant.
// A pivot swaps one item's value and force, so the matrix always gives how the free values and the
// held forces respond to the others. The forces keep their signs, and broken limits are mended one
// by one.
class DualPivots {
 public:
  explicit DualPivots(const Limits& limits)
      : limits_(limits),
        assets_(limits.assets()),
        items_(assets_ + 1 + length(limits.rows)),
        height_((items_ + kLanes - 1) / kLanes * kLanes),
        matrix_(Matrix::Zero(height_, items_)) {}

  // Frees every weight, which finds the model's minimum without the limits.
  bool start(const Curvature& curvature, const Vector& centre, const Vector& gradient) {
    Matrix hessian;
    curvature.block(all_indices(assets_), hessian);
    unit_ = hessian.trace() / static_cast<double>(assets_);
    if (!(unit_ > 0)) return false;
    // Curvature across a fixed sum changes nothing, and a measure of degree one has none there.
    const double across = limits_.net_lower == limits_.net_upper ? 1 : 0;
    const double inverse = 1 / unit_;
    for (Index j = 0; j < assets_; ++j) {
      for (Index i = 0; i < assets_; ++i) matrix_(i, j) = inverse * hessian(i, j) + across;
      set_item(j, centre[j], limits_.lower[j], limits_.upper[j]);
      side_[j] = 1;
      force_[j] = inverse * gradient[j];
    }
    for (Index r = assets_; r < items_; ++r) {
      const LinearLimit* row = r > assets_ ? &limits_.rows[r - assets_ - 1] : nullptr;
      const double largest = row != nullptr ? row->coefficients.lpNorm<Eigen::Infinity>() : 1;
      const double scale = scale_[r] = largest > 0 ? 1 / largest : 1;
      double value = 0;
      for (Index j = 0; j < assets_; ++j) {
        matrix_(r, j) = row != nullptr ? scale * row->coefficients[j] : 1;
        matrix_(j, r) = -matrix_(r, j);
        value += matrix_(r, j) * centre[j];
      }
      set_item(r, value, row != nullptr ? scale * row->lower : limits_.net_lower,
               row != nullptr ? scale * row->upper : limits_.net_upper);
    }
    for (Index j = 0; j < assets_; ++j) {
      if (!(matrix_(j, j) > kLeastCurvature * (inverse * hessian(j, j) + across))) return false;
      const double step = -force_[j] / matrix_(j, j);
      respond(j, step);
      value_[j] += step;
      release(j);
    }
    return true;
  }

  bool mend_limits() {
    for (Index item = most_broken(); item >= 0; item = most_broken()) {
      const double side = value_[item] < lower_[item] ? 1 : -1;
      const double end = side > 0 ? lower_[item] : upper_[item];
      for (Index blocker = 0; blocker >= 0;) {
        if (++pivots_ > kPivotsAnItem * items_) return false;
        const double give = matrix_(item, item);
        double step = give > kLeastGive ? side * (end - value_[item]) / give : kInfinity;
        blocker = first_to_let_go(item, side, step);
        if (step == kInfinity) return false;
        respond(item, side * step);
        force_[item] += side * step;
        if (blocker >= 0) release(blocker);
      }
      value_[item] = end;
      side_[item] = side;
      pivot(item);
    }
    return true;
  }

  // Checks the answer against the objective and the limits themselves.
  Solution judge(Objective& objective) const {
    Solution solution;
    Vector& w = solution.weights;
    w.resize(assets_);
    for (Index j = 0; j < assets_; ++j) w[j] = std::clamp(value_[j], lower_[j], upper_[j]);
    solution.iterations = 1;
    solution.objective = objective.evaluate(w, solution.gradient);
    ShadowPrices& prices = solution.prices;
    prices.gradient = solution.gradient;
    prices.net = unit_ * force_[assets_];
    prices.rows.resize(items_ - assets_ - 1);
    Vector slopes = solution.gradient.array() - prices.net;
    double missed = side_[assets_] != 0 ? std::abs(w.sum() - value_[assets_]) : 0;
    for (Index r = 0, item = assets_ + 1; item < items_; ++r, ++item) {
      prices.rows[r] = unit_ * scale_[item] * force_[item];
      if (side_[item] == 0) continue;
      const Vector& row = limits_.rows[r].coefficients;
      slopes -= prices.rows[r] * row;
      missed = std::max(missed, std::abs(scale_[item] * row.dot(w) - value_[item]));
    }
    double error = 0;
    double size = 0;
    for (Index j = 0; j < assets_; ++j) {
      error =
          std::max({error, w[j] > lower_[j] ? slopes[j] : 0, w[j] < upper_[j] ? -slopes[j] : 0});
      size += std::abs(solution.gradient[j] * w[j]);
    }
    solution.residual = error / std::max(size, std::abs(solution.objective));
    if (solution.residual <= MinimiseOptions{}.tolerance && slopes.allFinite() &&
        missed <= 10 * kTouching && limits_.violation(w, 10 * kTouching).empty()) {
      solution.status = Status::kLocal;
    }
    return solution;
  }

 private:
  using ByItem = std::array<double, kMostItems>;

  void set_item(Index item, double value, double lower, double upper) {
    value_[item] = value;
    lower_[item] = lower;
    upper_[item] = upper;
  }

  // The one whose mending costs most, or -1.
  Index most_broken() const {
    Index worst = -1;
    double most = 0;
    for (Index i = 0; i < items_; ++i) {
      const double breach = std::max(lower_[i] - value_[i], value_[i] - upper_[i]);
      if (breach <= kTouching) continue;
      const double cost = square(breach) / std::max(matrix_(i, i), kLeastGive);
      if (cost <= most) continue;
      most = cost;
      worst = i;
    }
    return worst;
  }

  // The held item whose force reaches zero before `step`, which is shortened to there; or -1.
  Index first_to_let_go(Index item, double side, double& step) const {
    Index first = -1;
    for (Index i = 0; i < items_; ++i) {
      const double fall = -side_[i] * side * matrix_(i, item);
      if (fall <= kLeastGive || side_[i] * force_[i] >= step * fall || lower_[i] == upper_[i])
        continue;
      step = std::max(side_[i] * force_[i], 0.0) / fall;
      first = i;
    }
    return first;
  }

  // To a change in a held item's value, or in a free one's force.
  void respond(Index item, double change) {
    for (Index i = 0; i < height_; i += kLanes) {
      const Lanes effect = change * load(&matrix_(i, item));
      const auto held = load(&side_[i]) != 0;
      store(&force_[i], load(&force_[i]) + (held ? effect : Lanes{}));
      store(&value_[i], load(&value_[i]) + (held ? Lanes{} : effect));
    }
  }

  void release(Index item) {
    force_[item] = side_[item] = 0;
    pivot(item);
  }

  void pivot(Index item) {
    const double inverse = 1 / matrix_(item, item);
    double* const own = matrix_.col(item).data();
    std::copy_n(own, height_, column_.begin());
    column_[item] = 1;
    std::fill_n(own, height_, 0.0);
    own[item] = -1;
    for (Index j = 0; j < items_; ++j) row_[j] = -inverse * std::exchange(matrix_(item, j), 0);
    const Index items = items_;
    const Index height = height_;
    for (Index i = 0; i < height; i += kLanes) {
      const Lanes column = load(&column_[i]);
      double* entry = matrix_.data() + i;
#pragma GCC unroll 4
      for (Index j = 0; j < items; ++j, entry += height)
        store(entry, load(entry) + row_[j] * column);
    }
  }

  const Limits& limits_;
  Index assets_, items_, height_, pivots_ = 0;
  Matrix matrix_;
  double unit_ = 1;
  ByItem value_{}, force_{}, lower_{}, upper_{}, scale_{}, row_{}, column_{};
  ByItem side_{};  // 1 if held at the lower end, -1 at the upper, and 0 if free
};

}  // namespace

bool suits_dual_pivoting(const Limits& limits) {
  return limits.assets() + length(limits.rows) < kMostItems && !limits.turnover.applies() &&
         !limits.gross.applies();
}

std::optional<Solution> minimise_model(Objective& objective, const Limits& limits,
                                       const Vector& centre) {
  Vector gradient;
  const double usual = objective.evaluate(centre, gradient);
  if (!std::isfinite(usual) || !gradient.allFinite()) return std::nullopt;
  DualPivots pivots(limits);
  if (!pivots.start(objective.curvature(), centre, gradient) || !pivots.mend_limits()) {
    return std::nullopt;
  }
  Solution solution = pivots.judge(objective);
  // At a perfect hedge the objective has no size left to judge a residual by.
  if (!(std::abs(solution.objective) > kVanished * std::abs(usual))) return std::nullopt;
  return solution;
}

}  // namespace tailfolio
