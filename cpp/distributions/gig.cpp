#include "distributions/gig.hpp"

#include <algorithm>
#include <cmath>

#include "common/lanes.hpp"
#include "distributions/gig_posteriors.hpp"
#include "distributions/special.hpp"

namespace tailfolio {
namespace {

// Logs of the smallest weights that count. Tail probabilities need the deeper one.
constexpr double kNegligible = 35;
constexpr double kNegligibleInTails = 60;
constexpr double kReach = 160;  // in log g; the fourth power of a node must stay finite

using LaneArray = Eigen::Array<double, kLanes, 1>;

// In d = log(g / mode) the density, relative to its peak, is
//   exp(-a (e^-d - 1 + d) - b (e^d - 1 - d)),   with a + b its curvature there.
struct GigPeak {
  explicit GigPeak(const Gig& law)
      : curvature(std::sqrt(square(law.lambda) + law.chi * law.psi)),
        mode(law.lambda > 0 ? (law.lambda + curvature) / law.psi
                            : law.chi / (curvature - law.lambda)),
        a(law.chi / (2 * mode)),
        b(law.psi * mode / 2) {}

  // The log normaliser, given the integral of that relative density.
  double log_normaliser(double integral) const {
    return (b - a) * std::log(mode) - (a + b) + std::log(integral);
  }

  double curvature, mode, a, b;
};

// A grid in d.
class LogGrid {
 public:
  LogGrid(const Gig& law, double left_power, double right_power, double sharpness = 0,
          double negligible = kNegligible)
      : peak_(law),
        negligible_(negligible),
        step_(0.7 / std::sqrt(peak_.curvature + sharpness + 9)),
        first_(-steps_to_tail(peak_.b, peak_.a, left_power)),
        count_(steps_to_tail(peak_.a, peak_.b, right_power) - first_ + 1) {}

  Index count() const { return count_; }
  double step() const { return step_; }
  const GigPeak& peak() const { return peak_; }
  // The log normaliser, given the sum of the weights.
  double log_integral(double total) const { return peak_.log_normaliser(total * step_); }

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
      visit(d, up, down, LaneArray((peak_.a * (1 - down - d) + peak_.b * (1 - up + d)).exp()));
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

  GigPeak peak_;
  double negligible_, step_;
  Index first_, count_;
};

// In each lane, the weighted sums of 1, of (d, e^-d - 1, e^d - 1) and of their products. Taken
// about the mode, they leave a narrow law the digits of its variance.
class StatisticSums {
 public:
  StatisticSums() {
#pragma GCC unroll 10
    for (LaneArray& sum : sums_) sum.setZero();
  }

  template <class Value>
  void add(const std::array<Value, 3>& statistic, const LaneArray& weight) {
    sums_[0] += weight;
    Index slot = 4;
#pragma GCC unroll 3
    for (int i = 0; i < 3; ++i) {
      const LaneArray weighted = weight * statistic[i];
      sums_[1 + i] += weighted;
#pragma GCC unroll 3
      for (int j = i; j < 3; ++j) sums_[slot++] += weighted * statistic[j];
    }
  }

  // `pick` turns the lanes of each sum into one number.
  template <class Pick>
  GigCumulants cumulants(const GigPeak& peak, double step, const Pick& pick) const {
    const double total = pick(sums_[0]);
    const double share = 1 / total;
    const std::array<double, 3> scale{1, -0.5 / peak.mode, -0.5 * peak.mode};
    std::array<double, 3> offset{};
    GigCumulants result{peak.log_normaliser(total * step), {}, {}};
    for (int i = 0; i < 3; ++i) {
      offset[i] = share * pick(sums_[1 + i]);
      result.mean[i] = scale[i] * (offset[i] + (i == 0 ? std::log(peak.mode) : 1));
    }
    Index slot = 4;
    for (int i = 0; i < 3; ++i) {
      for (int j = i; j < 3; ++j) {
        result.covariance(i, j) = result.covariance(j, i) =
            scale[i] * scale[j] * (share * pick(sums_[slot++]) - offset[i] * offset[j]);
      }
    }
    return result;
  }

 private:
  std::array<LaneArray, 10> sums_;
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
  const LogGrid grid(law, 2, 2);
  StatisticSums sums;
  grid.sweep([&](const auto& d, const auto& up, const auto& down, const auto& weight) {
    sums.add<LaneArray>({d, down - 1, up - 1}, weight);
  });
  return sums.cumulants(grid.peak(), grid.step(), [](const LaneArray& sum) { return sum.sum(); });
}

void posterior_cumulants(const Gig& law, const Vector& distances, std::vector<GigCumulants>& out) {
  const Index count = distances.size();
  const auto posterior = [&](double distance) {
    return Gig{law.lambda, law.chi + distance, law.psi};
  };
  out.resize(count);
  if (law.psi == 0) {
    for (Index k = 0; k < count; ++k) out[k] = edge_cumulants(posterior(distances[k]));
    return;
  }
  for (Index first = 0; first < count; first += kLanes) {
    const auto group = distances.segment(first, std::min(kLanes, count - first));
    LaneArray a = LaneArray::Zero();
    LaneArray b = LaneArray::Zero();
    for (Index k = 0; k < group.size(); ++k) {
      const GigPeak peak(posterior(group[k]));
      a[k] = peak.a;
      b[k] = peak.b;
    }
    // Both a and b grow with chi, so the least distance sets the range and the greatest the step.
    const Gig widest = posterior(group.minCoeff());
    const LogGrid grid(widest, 2, 2, (a + b).maxCoeff() - GigPeak(widest).curvature);
    StatisticSums sums;
    grid.sweep([&](const auto& d, const auto& up, const auto& down, const auto&) {
      for (Index i = 0; i < kLanes; ++i) {
        sums.add<double>({d[i], down[i] - 1, up[i] - 1},
                         (a * (1 - down[i] - d[i]) + b * (1 - up[i] + d[i])).exp());
      }
    });
    for (Index k = 0; k < group.size(); ++k) {
      out[first + k] = sums.cumulants(GigPeak(posterior(group[k])), grid.step(),
                                      [k](const LaneArray& sum) { return sum[k]; });
    }
  }
}

void quadrature_rule(const Gig& law, double power, double sharpness, GigRule& rule) {
  const LogGrid grid(law, 0, power, sharpness, kNegligibleInTails);
  const Index size = (grid.count() + kLanes - 1) / kLanes * kLanes;
  rule.nodes.resize(size);
  rule.probabilities.resize(size);
  Index at = 0;
  grid.sweep([&](const auto&, const auto& up, const auto&, const auto& weight) {
    rule.nodes.segment<kLanes>(at) = grid.peak().mode * up;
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
