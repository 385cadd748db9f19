// Measures that are short formulas in the central moments.
#include <algorithm>
#include <utility>

#include "distributions/empirical.hpp"
#include "moments/covariance.hpp"
#include "risk/measure.hpp"
#include "risk/moment_objective.hpp"

namespace tailfolio {
namespace {

std::unique_ptr<Objective> bind_formula(const Distribution& distribution, MomentFormula formula) {
  auto moments = distribution.moments(formula.orders);
  return moment_objective(std::move(moments), std::move(formula));
}

// The norm m_k^(1/k), for k = 2 or 4. Its square is minimised, being smooth at zero risk.
class MomentNorm final : public Measure {
 public:
  explicit MomentNorm(int order) : order_(order) {}

  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    return bind_formula(distribution, root());
  }
  std::unique_ptr<Objective> bind_for_minimum(const Distribution& distribution) const override {
    return bind_formula(distribution, {Orders::only(order_), [order = order_](const MomentJets& m) {
                                         if (order == 2) return m.m2;
                                         return m.m4.value > 0 ? sqrt(m.m4) : Jet{};
                                       }});
  }
  Geometry geometry(const Distribution& distribution) const override {
    return order_ == 2 || distribution.has_fourth_norm() ? Geometry::kConvex : Geometry::kNonConvex;
  }
  std::optional<Gauge> gauge(const Distribution& distribution) const override {
    // The interior-point method takes hundreds of products, which repay forming the covariance.
    const auto* sample = dynamic_cast<const EmpiricalDistribution*>(&distribution);
    if (order_ != 2 || sample == nullptr || sample->assets() > sample->centred().rows()) {
      return Gauge{bind(distribution), {}};
    }
    return Gauge{moment_objective(covariance_moments(sample->covariance()), root()), {}};
  }
  bool needs_only_covariance() const override { return order_ == 2; }
  Vector standalone(const Distribution& distribution) const override {
    return order_ == 2 ? distribution.variances().cwiseSqrt() : Measure::standalone(distribution);
  }

 private:
  MomentFormula root() const {
    return {Orders::only(order_), [order = order_](const MomentJets& m) {
              Jet moment = order == 2 ? m.m2 : m.m4;
              // At a perfect hedge, rounding can leave it below zero.
              moment.value = std::max(moment.value, 0.0);
              return pow(moment, 1.0 / order);
            }};
  }

  int order_;
};

class Variance final : public Measure {
 public:
  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    return bind_formula(distribution, {Orders::only(2), [](const MomentJets& m) { return m.m2; }});
  }
  Geometry geometry(const Distribution&) const override { return Geometry::kConvex; }
  Vector standalone(const Distribution& distribution) const override {
    return distribution.variances();
  }
  bool has_shares() const override { return true; }
  bool needs_only_covariance() const override { return true; }
  bool degree_one() const override { return false; }
};

// Kurtosis or squared skewness: unchanged when the weights are scaled.
class Shape final : public Measure {
 public:
  explicit Shape(int order) : order_(order) {}

  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    return bind_formula(distribution,
                        {{true, order_ == 3, order_ == 4}, [order = order_](const MomentJets& m) {
                           return order == 4 ? m.m4 * pow(m.m2, -2) : m.m3 * m.m3 * pow(m.m2, -3);
                         }});
  }
  Geometry geometry(const Distribution&) const override { return Geometry::kNonConvex; }
  bool degree_one() const override { return false; }
  bool scale_free() const override { return true; }

 private:
  int order_;
};

class Disutility final : public Measure {
 public:
  explicit Disutility(Eigen::Vector4d coefficients) : c_(std::move(coefficients)) {}

  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    MomentFormula f{{true, c_[2] != 0, c_[3] != 0}, [c = c_](const MomentJets& m) {
                      return c[1] * m.m2 - c[2] * m.m3 + c[3] * m.m4;
                    }};
    if (c_[0] != 0) f.drift = c_[0] * distribution.mean();
    return bind_formula(distribution, std::move(f));
  }
  // It is the mean of c1 p^2 - c2 p^3 + c3 p^4, which for CRRA coefficients is always convex in p.
  // That needs the moments to be those of a law.
  Geometry geometry(const Distribution& distribution) const override {
    const bool convex = c_[1] >= 0 && c_[3] >= 0 && 3 * square(c_[2]) <= 8 * c_[1] * c_[3] &&
                        (c_[3] == 0 || distribution.has_law());
    return convex ? Geometry::kConvex : Geometry::kNonConvex;
  }
  bool degree_one() const override { return false; }

 private:
  Eigen::Vector4d c_;
};

class Concentration final : public Measure {
 public:
  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    return bind_ratio(distribution, [](const MomentJets& m) { return -m.exposure / sqrt(m.m2); });
  }
  std::unique_ptr<Objective> bind_for_minimum(const Distribution& distribution) const override {
    return bind_ratio(distribution, [](const MomentJets& m) {
      return m.exposure.value > 0 ? m.m2 * pow(m.exposure, -2) : Jet{kInfinity};
    });
  }
  Geometry geometry(const Distribution&) const override { return Geometry::kPseudoconvex; }
  Quotient quotient(const Distribution& distribution) const override {
    return {distribution.variances().cwiseSqrt(), volatility_.term(distribution)};
  }
  bool degree_one() const override { return false; }
  bool scale_free() const override { return true; }

 private:
  static std::unique_ptr<Objective> bind_ratio(const Distribution& distribution,
                                               Jet (*formula)(const MomentJets&)) {
    return bind_formula(distribution,
                        {Orders::only(2), formula, distribution.variances().cwiseSqrt()});
  }

  MomentNorm volatility_{2};
};

}  // namespace

MeasurePtr volatility() { return std::make_shared<MomentNorm>(2); }
MeasurePtr variance() { return std::make_shared<Variance>(); }
MeasurePtr fourth_moment() { return std::make_shared<MomentNorm>(4); }
MeasurePtr kurtosis() { return std::make_shared<Shape>(4); }
MeasurePtr squared_skewness() { return std::make_shared<Shape>(3); }
MeasurePtr disutility(const Eigen::Vector4d& coefficients) {
  return std::make_shared<Disutility>(coefficients);
}
MeasurePtr concentration() { return std::make_shared<Concentration>(); }

}  // namespace tailfolio
