#include "solvers/interior/space.hpp"

#include "common/random.hpp"

namespace tailfolio::interior {
namespace {

Index append(std::vector<double>& values, double value) {
  values.push_back(value);
  return length(values) - 1;
}

Vector to_vector(const std::vector<double>& values) {
  return Eigen::Map<const Vector>(values.data(), length(values));
}

}  // namespace

void Iterate::set_sum(const Iterate& from, double stride, const Iterate& step) {
  x = from.x + stride * step.x;
  inner = from.inner + stride * step.inner;
  slack = from.slack + stride * step.slack;
  dual = from.dual + stride * step.dual;
  equality_dual = from.equality_dual + stride * step.equality_dual;
}

Space::Space(const Limits& limits, const Vector& guess, bool scaled)
    : pinned_(Vector::Zero(limits.assets())), guess_(guess), probe_(pinned_), scaled_(scaled) {
  RandomStream random(0);
  for (Index i = 0; i < limits.assets(); ++i) {
    if (limits.lower[i] == limits.upper[i]) {
      guess_[i] = pinned_[i] = limits.lower[i];
    } else {
      probe_[i] = random.uniform() - 0.5;
      free_.push_back(i);
      x_.push_back(guess[i]);
    }
  }
  x_.push_back(1);
}

Index Space::add_variable(double start) { return append(x_, start); }
Index Space::add_inner(double start) { return append(inner_, start); }

Index Space::add_pair(double slack, double dual, double target) {
  dual_.push_back(dual);
  target_.push_back(target);
  return append(slack_, slack);
}

Iterate Space::start() const {
  return {to_vector(x_), to_vector(inner_), to_vector(slack_), to_vector(dual_), {}};
}

ArrayXd Space::targets() const { return to_vector(target_); }

Vector Space::anchor(const Vector& centre) const {
  return centre.size() > 0 ? Vector(pinned_ - centre) : pinned_;
}

void Space::expand(const Vector& x, const Vector& anchor, Vector& w) const {
  w = x[k()] * anchor;
  for (Index a = 0; a < k(); ++a) w[free_[a]] += x[a];
}

void Space::add_gradient(double scale, const Vector& by_asset, const Vector& anchor,
                         Vector& out) const {
  for (Index a = 0; a < k(); ++a) out[a] += scale * by_asset[free_[a]];
  out[k()] += scale * by_asset.dot(anchor);
}

void Space::add_hessian(double scale, const Curvature& hessian, const std::vector<Mover>& movers,
                        HessianBlock& kept, Matrix& normal) const {
  constexpr Index kCheapBlock = 40;
  constexpr double kRounding = 1e-12;
  bool same = false;
  if (k() > kCheapBlock) {
    hessian.multiply(probe_, product_);
    same = kept.fingerprint.size() > 0 && product_.isApprox(kept.fingerprint, kRounding);
    if (!same) kept.fingerprint = product_;
  }
  if (!same) hessian.block(free_, kept.block);
  for (Index b = 0; b < k(); ++b) {
    normal.col(b).segment(b, k() - b) += scale * kept.block.col(b).tail(k() - b);
  }
  for (const Mover& mover : movers) {
    if (mover.index == k() && !scaled_) continue;
    hessian.multiply(*mover.direction, product_);
    for (Index a = 0; a < k(); ++a) normal(mover.index, a) += scale * product_[free_[a]];
    for (const Mover& other : movers) {
      if (other.index > mover.index) continue;
      normal(mover.index, other.index) += scale * product_.dot(*other.direction);
    }
  }
}

}  // namespace tailfolio::interior
