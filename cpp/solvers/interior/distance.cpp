// Turnover, gross exposure and L1 charges: sum rate_i |p_i|, for p = y - k centre.
#include <algorithm>
#include <memory>

#include "solvers/interior/excess.hpp"

namespace tailfolio::interior {
namespace {

// |p| = 2 max(p, 0) - p. Where the bounds fix the sign of p, it is linear and needs no variable.
class DistanceBlock final : public Block {
 public:
  DistanceBlock(Space& space, const Limits& limits, const Vector& rates, const Vector& centre,
                double multiplier)
      : space_(space), centre_(centre), anchor_(space.anchor(centre)), linear_(-rates) {
    for (Index i = 0; i < rates.size(); ++i) {
      if (limits.lower[i] >= centre[i]) linear_[i] = rates[i];
    }
    for (Index a = 0; a < space.k(); ++a) {
      const Index i = space.free()[a];
      if (rates[i] > 0 && limits.lower[i] < centre[i] && centre[i] < limits.upper[i]) {
        variables_.push_back(a);
        assets_.push_back(i);
      }
    }
    y_ = gather(space.guess() - centre, assets_);
    const double margin = 1 / (2 * static_cast<double>(std::max<Index>(space.k(), 1)));
    excess_ = std::make_unique<Excess>(space, Excess::Cost::kLinear, 2 * gather(rates, assets_), y_,
                                       margin, 1, multiplier);
  }

  double evaluate(const Iterate& at, double multiplier, Vector& gradient) override {
    multiplier_ = multiplier;
    const double linear = measure(at.x);
    add_gradient(multiplier, at, gradient);
    return linear + excess_->evaluate(at, y_, 1, multiplier);
  }

  void eliminate(const Iterate& at, Matrix& normal) override {
    excess_->eliminate(at);
    const Index k = space_.k();
    for (Index r = 0; r < y_.size(); ++r) {
      const double weight = excess_->weights()[r];
      normal(variables_[r], variables_[r]) += weight;
      normal(k, variables_[r]) -= weight * centre_[assets_[r]];
      normal(k, k) += weight * square(centre_[assets_[r]]);
    }
  }

  double respond(const Iterate& at, const Push& push, Iterate& step, Vector* gradient) override {
    y_.setZero();
    double change = push.dx != nullptr ? measure(*push.dx) : 0;
    excess_->forces(push);
    change += excess_->respond(at, push, y_, step);
    if (gradient != nullptr) add_gradient(push.multiplier, step, *gradient);
    return change;
  }

  void add_minorant(const Iterate& at, Affine& sum) override {
    p_ = multiplier_ * linear_;
    for (Index r = 0; r < y_.size(); ++r) {
      p_[assets_[r]] += std::min(excess_->duals(at)[r], multiplier_ * excess_->caps()[r]);
    }
    sum.gradient += p_;
    sum.constant -= p_.dot(centre_);
  }

 private:
  // Fills y_ from x, and returns the linear part.
  double measure(const Vector& x) {
    space_.expand(x, anchor_, p_);
    for (Index r = 0; r < y_.size(); ++r) y_[r] = p_[assets_[r]];
    return linear_.dot(p_);
  }

  void add_gradient(double multiplier, const Iterate& duals, Vector& gradient) {
    p_ = multiplier * linear_;
    for (Index r = 0; r < y_.size(); ++r) p_[assets_[r]] += excess_->duals(duals)[r];
    space_.add_gradient(1, p_, anchor_, gradient);
  }

  Space& space_;
  Vector centre_, anchor_, linear_, p_;
  Indices variables_, assets_;
  ArrayXd y_;
  std::unique_ptr<Excess> excess_;
  double multiplier_ = 0;
};

}  // namespace

BlockPtr distance_block(Space& space, const Limits& limits, const Vector& rates,
                        const Vector& centre, double multiplier) {
  return std::make_unique<DistanceBlock>(space, limits, rates, centre, multiplier);
}

}  // namespace tailfolio::interior
