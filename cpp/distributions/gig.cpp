#include "distributions/gig.hpp"

#include <algorithm>
#include <cmath>

#include "common/lanes.hpp"
#include "distributions/special.hpp"

namespace tailfolio {
namespace {

// Logs of the smallest weights that count. Tail probabilities need the deeper one.
constexpr double kNegligible = 35;
constexpr double kNegligibleInTails = 60;
constexpr double kReach = 160;  // in log g; the fourth power of a node must stay finite

using LaneArray = Eigen::Array<double, kLanes, 1>;

// A grid in d = log(g / mode). The density of d, relative to its peak, is
//   exp(-a (e^-d - 1 + d) - b (e^d - 1 - d)),   with a + b its curvature there.
class LogGrid {
 public:
  LogGrid(const Gig& law, double left_power, double right_power, double sharpness = 0,
          double negligible = kNegligible)
      : negligible_(negligible) {
    const double curvature = std::sqrt(square(law.lambda) + law.chi * law.psi);
    mode_ =
        law.lambda > 0 ? (law.lambda + curvature) / law.psi : law.chi / (curvature - law.lambda);
    a_ = law.chi / (2 * mode_);
    b_ = law.psi * mode_ / 2;
    step_ = 0.7 / std::sqrt(curvature + sharpness + 9);
    first_ = -steps_to_tail(b_, a_, left_power);
    count_ = steps_to_tail(a_, b_, right_power) - first_ + 1;
  }

  Index count() const { return count_; }
  double mode() const { return mode_; }
  // The log normaliser, given the sum of the weights.
  double log_integral(double total) const {
    return (b_ - a_) * std::log(mode_) - (a_ + b_) + std::log(total * step_);
  }

  // Calls visit(d, e^d, e^-d, weight) for a register of nodes at a time. It may run a few nodes
  // past the end, where the weights are negligible.
  template <class Visit>
  [[gnu::flatten]] void sweep(const Visit& visit) const {
    const LaneArray offsets = LaneArray::LinSpaced(0, kLanes - 1);
    const double growth = std::exp(step_ * kLanes);
    LaneArray up;
    LaneArray down;
    for (Index k = 0; k < count_; k += kLanes) {
      const LaneArray d = step_ * (offsets + static_cast<double>(first_ + k));
      if (k % (8 * kLanes) == 0) {  // now and then afresh, so that rounding cannot build up
        up = d.exp();
        down = up.inverse();
      } else {
        up *= growth;
        down *= 1 / growth;
      }
      visit(d, up, down, LaneArray((a_ * (1 - down - d) + b_ * (1 - up + d)).exp()));
    }
  }

 private:
  // How far right the density must be followed for E[G^power]; swap a and b for the left.
  Index steps_to_tail(double a, double b, double power) const {
    const auto excess = [&](double d, double up) {
      return a * (1 / up - 1 + d) + b * (up - 1 - d) - power * d - negligible_;
    };
    double d = std::min(std::sqrt(2 * negligible_ / (a + b)), 2.0);
    double up = std::exp(d);
    while (excess(d, up) < 0 && d < kReach) {
      d = std::min(d + std::min(0.3 * d, 1.0), kReach);
      up = std::exp(d);
    }
    // The exponent is convex, so a Newton step back stays beyond the root.
    const double slope = a * (1 - 1 / up) + b * (up - 1) - power;
    if (d < kReach) d -= excess(d, up) / slope;
    return static_cast<Index>(d / step_) + 1;
  }

  double negligible_, mode_, a_, b_, step_;
  Index first_, count_;
};

bool on_edge(const Gig& law) { return law.chi == 0 || law.psi == 0; }

// On an edge H = G^sign is gamma distributed.
struct GammaLaw {
  explicit GammaLaw(const Gig& law)
      : sign(law.chi == 0 ? 1 : -1), shape(std::abs(law.lambda)), rate((law.chi + law.psi) / 2) {}
  double sign, shape, rate;
};

GigCumulants edge_cumulants(const Gig& law) {
  const GammaLaw h(law);
  const LogGamma gamma = log_gamma(h.shape);
  const Index own = h.sign > 0 ? 2 : 1;
  GigCumulants result{gamma.value - h.shape * std::log(h.rate), {}, Eigen::Matrix3d::Zero()};
  result.mean[0] = h.sign * (gamma.first - std::log(h.rate));
  result.mean[own] = -h.shape / (2 * h.rate);
  result.mean[3 - own] = h.shape > 1 ? -h.rate / (2 * (h.shape - 1)) : -kInfinity;
  result.covariance(0, 0) = gamma.second;
  result.covariance(0, own) = result.covariance(own, 0) = -h.sign / (2 * h.rate);
  result.covariance(own, own) = h.shape / square(2 * h.rate);
  return result;
}

Eigen::Vector4d edge_central_moments(const Gig& law) {
  const GammaLaw h(law);
  const double k = h.shape;
  if (h.sign > 0) {
    return {k / h.rate, k / square(h.rate), 2 * k / std::pow(h.rate, 3),
            3 * k * (k + 2) / std::pow(h.rate, 4)};
  }
  const double mean = h.rate / (k - 1);
  Eigen::Vector4d moments(mean, square(mean) / (k - 2), 4 * std::pow(mean, 3) / ((k - 2) * (k - 3)),
                          3 * (k + 5) * std::pow(mean, 4) / ((k - 2) * (k - 3) * (k - 4)));
  for (int order = 1; order <= 4; ++order) {
    if (k <= order) moments[order - 1] = kInfinity;
  }
  return moments;
}

}  // namespace

double Gig::log_normaliser() const {
  if (!proper()) return kInfinity;
  if (on_edge(*this)) return edge_cumulants(*this).log_normaliser;
  const LogGrid grid(*this, 0, 0);
  LaneArray total = LaneArray::Zero();
  grid.sweep([&](const auto&, const auto&, const auto&, const auto& weight) { total += weight; });
  return grid.log_integral(total.sum());
}

double Gig::moment(double power) const {
  if (power == 1) return -2 * cumulants(*this).mean[2];
  return std::exp(Gig{lambda + power, chi, psi}.log_normaliser() - log_normaliser());
}

Eigen::Vector4d Gig::central_moments() const {
  if (on_edge(*this)) return edge_central_moments(*this);
  GigRule rule;
  quadrature_rule(*this, 4, 0, rule);
  const auto p = rule.probabilities.array();
  const double mean = rule.nodes.dot(rule.probabilities);
  const auto deviation = rule.nodes.array() - mean;
  return {mean, (p * deviation.square()).sum(), (p * deviation.cube()).sum(),
          (p * deviation.square().square()).sum()};
}

GigCumulants cumulants(const Gig& law) {
  if (on_edge(law)) return edge_cumulants(law);
  // Sums are taken about the mode, so that a narrow law keeps the digits of its variance.
  const LogGrid grid(law, 2, 2);
  Eigen::Array<double, kLanes, 10> sums = Eigen::Array<double, kLanes, 10>::Zero();
  grid.sweep([&](const auto& d, const auto& up, const auto& down, const auto& weight) {
    const std::array<LaneArray, 3> statistic{d, down - 1, up - 1};
    sums.col(0) += weight;
    Index slot = 4;
#pragma GCC unroll 3
    for (int i = 0; i < 3; ++i) {
      const LaneArray weighted = weight * statistic[i];
      sums.col(1 + i) += weighted;
#pragma GCC unroll 3
      for (int j = i; j < 3; ++j) sums.col(slot++) += weighted * statistic[j];
    }
  });
  const double total = sums.col(0).sum();
  const Eigen::Vector3d scale(1, -0.5 / grid.mode(), -0.5 * grid.mode());
  const Eigen::Vector3d offset = sums.middleCols<3>(1).colwise().sum() / total;
  GigCumulants result{grid.log_integral(total), {}, {}};
  result.mean = scale.cwiseProduct(offset + Eigen::Vector3d(std::log(grid.mode()), 1, 1));
  Index slot = 4;
  for (int i = 0; i < 3; ++i) {
    for (int j = i; j < 3; ++j) {
      result.covariance(i, j) = result.covariance(j, i) =
          scale[i] * scale[j] * (sums.col(slot++).sum() / total - offset[i] * offset[j]);
    }
  }
  return result;
}

void quadrature_rule(const Gig& law, double power, double sharpness, GigRule& rule) {
  const LogGrid grid(law, 0, power, sharpness, kNegligibleInTails);
  const Index size = (grid.count() + kLanes - 1) / kLanes * kLanes;
  rule.nodes.resize(size);
  rule.probabilities.resize(size);
  Index at = 0;
  grid.sweep([&](const auto&, const auto& up, const auto&, const auto& weight) {
    rule.nodes.segment<kLanes>(at) = grid.mode() * up;
    rule.probabilities.segment<kLanes>(at) = weight;
    at += kLanes;
  });
  const double total = rule.probabilities.sum();
  rule.probabilities /= total;
  if (!on_edge(law) || (std::abs(law.lambda) - power) * kReach > kNegligible) return;
  // A power-law tail can outrun the grid. What lies beyond goes to the end node on that side.
  const double covered = std::exp(grid.log_integral(total) - law.log_normaliser());
  rule.probabilities *= covered;
  if (law.chi == 0) {
    rule.probabilities[0] += 1 - covered;
  } else {
    const double rest =
        law.moment(power) - rule.probabilities.dot(rule.nodes.array().pow(power).matrix());
    rule.probabilities[size - 1] += rest / std::pow(rule.nodes[size - 1], power);
  }
}

}  // namespace tailfolio
