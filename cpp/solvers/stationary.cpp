#include "solvers/stationary.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "common/parallel.hpp"
#include "common/random.hpp"
#include "solvers/feasibility.hpp"

namespace tailfolio {
namespace {

struct StationarySettings {
  static constexpr double kTolerance = 1e-12;  // on the slopes, relative to f
  static constexpr Index kMaxIterations = 24;
  static constexpr double kLongestStep = 0.25;  // as a share of the positions' volatilities
  static constexpr double kSamePoint = 1e-10;   // in log f
  // Parents are ranked by log f, plus one of these prices for each unit of weight beyond the
  // limits, plus a charge for each earlier use.
  static constexpr std::array kBreachPrices{0.3, 1.0, 3.0, 30.0};
  static constexpr double kUseCharge = 0.004;
  static constexpr Index kRandomEvery = 3;
  static constexpr Index kMostRandomAssets = 24;
};

class StationarySearch {
 public:
  StationarySearch(Objective& function, const StationaryProblem& problem)
      : function_(function),
        limits_(problem.limits),
        scales_(problem.scales),
        random_(problem.seed) {
    for (Index i = 0; i < scales_.size(); ++i) {
      if (limits_.lower[i] != 0 || limits_.upper[i] != 0) allowed_.push_back(i);
    }
    // Draws go to the assets in order of risk, so that the order of the columns does not matter.
    std::stable_sort(allowed_.begin(), allowed_.end(),
                     [&](Index a, Index b) { return scales_[a] < scales_[b]; });
  }

  void start_from(const Vector& w) {
    w_ = w;
    polish_and_record();
  }

  void trial(Index number) {
    if (points_.empty() || number % Settings::kRandomEvery == 0) {
      draw_afresh();
    } else {
      mutate(Settings::kBreachPrices[number % length(Settings::kBreachPrices)]);
    }
    polish_and_record();
  }

  Solution result() {
    best_.iterations = iterations_;
    return best_;
  }

 private:
  using Settings = StationarySettings;
  struct Point {
    Vector weights;
    double breach, charge;
  };

  Index below(Index count) { return static_cast<Index>(random_.bits() % count); }
  bool required(Index i) const { return limits_.lower[i] > 0 || limits_.upper[i] < 0; }

  // A position of about this volatility, on a side that the limits allow.
  void open(Index i, double volatility) {
    const bool sold = limits_.upper[i] <= 0 || (limits_.lower[i] < 0 && below(3) == 0);
    w_[i] = (sold ? -volatility : volatility) * (0.2 + 1.6 * random_.uniform()) / scales_[i];
  }

  void draw_afresh() {
    w_.setZero(scales_.size());
    const Index count = 1 + below(std::min(length(allowed_), Settings::kMostRandomAssets));
    Index wanted = count;
    Index left = length(allowed_);
    for (const Index i : allowed_) {
      const bool drawn = below(left--) < wanted;
      if (drawn) --wanted;
      if (drawn || required(i)) open(i, 1);
    }
  }

  void mutate(double breach_price) {
    const auto rank = [&](const auto& entry) {
      return entry.first + breach_price * entry.second.breach + entry.second.charge;
    };
    Point& parent = std::min_element(points_.begin(), points_.end(), [&](auto& a, auto& b) {
                      return rank(a) < rank(b);
                    })->second;
    parent.charge += Settings::kUseCharge;
    w_ = parent.weights.cwiseMax(limits_.lower).cwiseMin(limits_.upper);
    list_held();
    const double typical = w_.cwiseAbs().dot(scales_) / static_cast<double>(length(held_));
    const double noise = random_.uniform();
    for (const Index i : held_) w_[i] *= std::exp(noise * (2 * random_.uniform() - 1));
    for (Index drops = below(3); drops > 0 && !held_.empty(); --drops) {
      if (const Index i = held_[below(length(held_))]; !required(i)) w_[i] = 0;
    }
    for (Index adds = below(4); adds > 0; --adds) open(allowed_[below(length(allowed_))], typical);
  }

  void list_held() {
    held_.clear();
    for (const Index i : allowed_) {
      if (w_[i] != 0) held_.push_back(i);
    }
  }

  // Newton's method for a zero gradient on the face, in the positions' volatilities v. The scale of
  // v is free, and the step d keeps it:  [H v; v' 0] (d, multiplier) = (-g, 0).
  bool polish() {
    for (Index iteration = 0; iteration < Settings::kMaxIterations; ++iteration, ++iterations_) {
      list_held();
      const Index m = length(held_);
      if (m == 0) return false;
      w_ /= w_.cwiseAbs().dot(scales_);
      value_ = function_.evaluate(w_, gradient_);
      if (!(std::isfinite(value_) && value_ > 0)) return false;
      right_.setZero(m + 1);
      for (Index a = 0; a < m; ++a) right_[a] = -gradient_[held_[a]] / scales_[held_[a]];
      if (right_.lpNorm<Eigen::Infinity>() <= Settings::kTolerance * value_) return true;
      function_.curvature().block(held_, hessian_);
      system_.setZero(m + 1, m + 1);
      for (Index b = 0; b < m; ++b) {
        const double scale = scales_[held_[b]];
        for (Index a = 0; a < m; ++a) system_(a, b) = hessian_(a, b) / (scales_[held_[a]] * scale);
        system_(m, b) = system_(b, m) = w_[held_[b]] * scale;
      }
      step_ = factor_.compute(system_).solve(right_);
      if (!step_.allFinite() || !advance()) return false;
    }
    return false;
  }

  // Takes the step as far as the first weight that may not change sign, and drops that asset.
  bool advance() {
    const Index m = length(held_);
    double stride = std::min(1.0, Settings::kLongestStep / step_.head(m).lpNorm<Eigen::Infinity>());
    Index dropped = -1;
    for (Index a = 0; a < m; ++a) {
      const Index i = held_[a];
      const double to_zero = -w_[i] * scales_[i] / step_[a];
      const bool one_sided = limits_.lower[i] >= 0 || limits_.upper[i] <= 0;
      if (one_sided && to_zero > 0 && to_zero <= stride) {
        stride = to_zero;
        dropped = i;
      }
    }
    if (dropped >= 0 && required(dropped)) {
      stride /= 2;
      dropped = -1;
    }
    for (Index a = 0; a < m; ++a) w_[held_[a]] += stride * step_[a] / scales_[held_[a]];
    if (dropped >= 0) w_[dropped] = 0;
    return stride > 0;
  }

  // About how much weight must move to meet the limits.
  double breach() const {
    double total = (limits_.lower - w_).cwiseMax(w_ - limits_.upper).cwiseMax(0).sum();
    for (const LinearLimit& row : limits_.rows) {
      const double value = row.coefficients.dot(w_);
      const double excess = std::max(row.lower - value, value - row.upper);
      if (excess > 0) total += excess / row.coefficients.lpNorm<Eigen::Infinity>();
    }
    const Turnover& turnover = limits_.turnover;
    if (!turnover.applies()) return total;
    return total + std::max((w_ - turnover.previous).lpNorm<1>() - turnover.limit, 0.0) / 2;
  }

  void polish_and_record() {
    check_interrupt();
    if (!polish() || w_.sum() == 0) return;
    const double residual = w_.cwiseProduct(gradient_).lpNorm<Eigen::Infinity>() / value_;
    w_ /= w_.sum();
    const double key = std::log(value_);
    if (key < std::log(best_.objective) - Settings::kSamePoint &&
        limits_.violation(w_, kFeasibility / 2).empty()) {
      best_.weights = w_;
      best_.objective = value_;
      best_.residual = residual;
      best_.status = Status::kLocal;
    }
    const auto next = points_.lower_bound(key - Settings::kSamePoint);
    if (next == points_.end() || next->first > key + Settings::kSamePoint) {
      points_.emplace(key, Point{w_, breach(), 0});
    }
  }

  Objective& function_;
  const Limits& limits_;
  const Vector& scales_;
  RandomStream random_;
  Indices allowed_, held_;
  std::map<double, Point> points_;  // by log f
  Solution best_;
  Vector w_, gradient_, right_, step_;
  Matrix hessian_, system_;
  Eigen::PartialPivLU<Matrix> factor_;
  double value_ = 0;
  Index iterations_ = 0;
};

}  // namespace

Solution lowest_stationary_point(Objective& function, const StationaryProblem& problem,
                                 const std::vector<Vector>& seeds) {
  StationarySearch search(function, problem);
  for (const Vector& seed : seeds) search.start_from(seed);
  for (Index number = 0; number < problem.trials; ++number) search.trial(number);
  return search.result();
}

}  // namespace tailfolio
