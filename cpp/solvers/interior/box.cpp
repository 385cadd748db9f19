#include "solvers/interior/box.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio::interior {
namespace {

// Where scaling the weights changes nothing, k would grow for ever without this.
constexpr double kLargestFreeScale = 1e4;
// Where the net exposure fixes the scale, k is one over the risk, which a hedge makes tiny.
constexpr double kLargestScale = 1e8;
constexpr double kStartingShare = 0.1;  // of an equal weight: the least slack at the start
constexpr double kVanished = 1e-7;

}  // namespace

Box::Box(Space& space, const Limits& limits, const Vector& barrier) : space_(space) {
  const double least = kStartingShare / static_cast<double>(std::max<Index>(space.k(), 1));
  const auto add_bound = [&](Index a, double sign, double end, double weight) {
    const double room = sign * (space.guess()[space.free()[a]] - end);
    const double slack = weight > 0 && room > 0 ? room : std::max(room, least);
    add({a, sign, -sign * end, 0, space.free()[a], weight}, slack, (weight + least) / slack);
  };
  for (Index a = 0; a < space.k(); ++a) {
    const Index i = space.free()[a];
    const double weight = barrier.size() > 0 ? barrier[i] : 0;
    if (weight > 0) add_bound(a, 1, 0, weight);
    if (limits.lower[i] > (weight > 0 ? 0 : -kInfinity)) add_bound(a, 1, limits.lower[i], 0);
    if (limits.upper[i] < kInfinity) add_bound(a, -1, limits.upper[i], 0);
  }
  if (space.scaled()) {
    add({space.k(), 1, 0, 0}, 1, least);
    const bool fixed = limits.net_lower > 0 || limits.net_upper < 0;
    const double most = fixed && barrier.size() > 0 ? kLargestScale : kLargestFreeScale;
    add({space.k(), -1, 0, most}, most - 1, least / most);
    for (Index i = 0; i < barrier.size(); ++i) {
      const double pin = limits.lower[i];
      if (barrier[i] == 0 || pin < limits.upper[i]) continue;
      add({space.k(), pin, 0, 0, i, barrier[i]}, pin, (barrier[i] + least) / pin);
    }
  }
}

void Box::add(Side side, double slack, double dual) {
  side.pair = space_.add_pair(slack, dual, side.barrier);
  sides_.push_back(side);
  residuals_.push_back(0);
}

Index Box::add_variable(double start, double floor, double dual) {
  const Index variable = space_.add_variable(start);
  if (floor > -kInfinity) add({variable, 1, 0, -floor}, start - floor, dual);
  return variable;
}

double Box::evaluate(const Iterate& at, double /*multiplier*/, Vector& gradient) {
  const Index k = space_.k();
  for (std::size_t r = 0; r < sides_.size(); ++r) {
    const Side& side = sides_[r];
    residuals_[r] = side.sign * at.x[side.variable] + side.per_k * at.x[k] + side.constant -
                    at.slack[side.pair];
    gradient[side.variable] -= side.sign * at.dual[side.pair];
    gradient[k] -= side.per_k * at.dual[side.pair];
  }
  return 0;
}

void Box::eliminate(const Iterate& at, Matrix& normal) {
  const Index k = space_.k();
  for (const Side& side : sides_) {
    const double weight = at.dual[side.pair] / at.slack[side.pair];
    normal(side.variable, side.variable) += weight * square(side.sign);
    if (side.per_k == 0) continue;
    normal(k, side.variable) += weight * side.sign * side.per_k;
    normal(k, k) += weight * square(side.per_k);
  }
}

double Box::respond(const Iterate& at, const Push& push, Iterate& step, Vector* gradient) {
  const Index k = space_.k();
  for (std::size_t r = 0; r < sides_.size(); ++r) {
    const Side& side = sides_[r];
    const Index p = side.pair;
    step.slack[p] = side.sign * push.step(side.variable) + side.per_k * push.step(k) +
                    (push.products != nullptr ? residuals_[r] : 0);
    step.dual[p] = (push.product(p) - at.dual[p] * step.slack[p]) / at.slack[p];
    if (gradient == nullptr) continue;
    (*gradient)[side.variable] -= side.sign * step.dual[p];
    (*gradient)[k] -= side.per_k * step.dual[p];
  }
  return 0;
}

// -b log y >= b (1 - log(b / v)) - v y for any v > 0.
void Box::add_minorant(const Iterate& at, Affine& sum) {
  for (const Side& side : sides_) {
    if (side.barrier == 0) continue;
    const double dual = at.dual[side.pair];
    sum.gradient[side.asset] -= dual;
    sum.constant += side.barrier * (1 - std::log(side.barrier / dual));
  }
}

void Box::pin_active(const Iterate& at, Limits& limits) const {
  for (const Side& side : sides_) {
    if (side.asset < 0 || side.barrier > 0) continue;
    const double slack = at.slack[side.pair];
    if (slack > kVanished * at.x[space_.k()] || slack > at.dual[side.pair] / 100) continue;
    const Index i = side.asset;
    limits.lower[i] = limits.upper[i] = side.sign > 0 ? limits.lower[i] : limits.upper[i];
  }
}

}  // namespace tailfolio::interior
