// Cornish-Fisher value at risk and Edgeworth expected shortfall (Boudt, Peterson and Croux, 2008).
#include <utility>

#include "common/error.hpp"
#include "distributions/special.hpp"
#include "risk/measure.hpp"
#include "risk/moment_objective.hpp"

namespace tailfolio {
namespace {

constexpr Orders kAllOrders{true, true, true};
// A Gaussian lies on the edge of the valid region, and must not fall out of it by rounding.
constexpr double kEdgeRounding = 1e-12;
// A solver that stops on that edge may end this far beyond it.
constexpr double kEdgeTolerance = 1e-7;

struct Expansion {
  Expansion(const MomentJets& m, double z)
      : skew(m.m3 * pow(m.m2, -1.5)),
        excess(m.m4 * pow(m.m2, -2) - 3),
        quantile((z * z - 1) / 6 * skew + z * (z * z - 3) / 24 * excess -
                 z * (2 * z * z - 5) / 36 * skew * skew + z) {}

  // In units of volatility, before the mean.
  Jet shortfall(double alpha) const {
    const Jet& h = quantile;
    const Jet h2 = h * h;
    const double phi = normal_density(h.value);
    const Jet density = h.apply(phi, -h.value * phi, (h2.value - 1) * phi);
    return 1 / alpha * density *
           (1.0 / 6 * h2 * h * skew + 1.0 / 24 * (h2 * (h2 - 2) - 1) * excess +
            1.0 / 72 * (h2 * (h2 * (h2 - 9) + 9) + 3) * skew * skew + 1);
  }

  // At most zero where the quantile rises with z everywhere. Its slope is a z^2 + 2 b z + c, and
  // this is minus the least eigenvalue of [a b; b c].
  Jet non_monotonicity() const {
    const Jet skew2 = skew * skew;
    const Jet a = 1.0 / 8 * excess - 1.0 / 6 * skew2;
    const Jet c = 5.0 / 36 * skew2 - 1.0 / 8 * excess + 1;
    const Jet radius2 = 0.25 * (a - c) * (a - c) + 1.0 / 36 * skew2;
    // The eigenvalues meet only at the centre of the region, where no derivative is needed.
    return (radius2.value > kEpsilon ? sqrt(radius2) : Jet{}) - 0.5 * (a + c);
  }

  // Positive where the ES falls below the VaR.
  Jet shortfall_deficit(double alpha) const { return -quantile - shortfall(alpha); }

  Jet skew, excess, quantile;
};

class Modified final : public Measure {
 public:
  enum class Kind : std::uint8_t { kQuantile, kShortfall, kLarger };

  Modified(Kind kind, double alpha, bool use_mean)
      : kind_(kind), alpha_(alpha), z_(normal_quantile(alpha)), use_mean_(use_mean) {}

  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    MomentFormula f{kAllOrders, [kind = kind_, alpha = alpha_, z = z_](const MomentJets& m) {
                      if (m.m2.value == 0) return sqrt(m.m2);
                      const Expansion expansion(m, z);
                      if (kind == Kind::kQuantile) return sqrt(m.m2) * -expansion.quantile;
                      const Jet shortfall = expansion.shortfall(alpha);
                      if (kind == Kind::kShortfall) return sqrt(m.m2) * shortfall;
                      return sqrt(m.m2) * (shortfall + m.ramp(-expansion.quantile - shortfall));
                    }};
    if (use_mean_) f.drift = distribution.mean();
    if (kind_ == Kind::kLarger) {
      f.kink = [alpha = alpha_, z = z_](const MomentJets& m) {
        return m.m2.value > 0 ? Expansion(m, z).shortfall_deficit(alpha) : Jet{};
      };
    }
    return moment_objective(distribution.moments(kAllOrders), std::move(f));
  }

  Geometry geometry(const Distribution&) const override { return Geometry::kNonConvex; }

  std::vector<std::unique_ptr<Objective>> validity(
      const Distribution& distribution) const override {
    std::vector<std::unique_ptr<Objective>> conditions;
    const auto require = [&](auto breach) {
      const auto formula = [breach, z = z_](const MomentJets& m) {
        return m.m2.value > 0 ? breach(Expansion(m, z)) - kEdgeRounding : Jet{-1};
      };
      conditions.push_back(
          moment_objective(distribution.moments(kAllOrders), {kAllOrders, formula}));
    };
    require([](const Expansion& expansion) { return expansion.non_monotonicity(); });
    if (kind_ == Kind::kShortfall) {
      require([alpha = alpha_](const Expansion& expansion) {
        return expansion.shortfall_deficit(alpha);
      });
    }
    return conditions;
  }

  std::string validity_name() const override {
    return "the region where the Cornish-Fisher expansion is valid";
  }

  std::string caveat(const Distribution& distribution, const Vector& w) const override {
    const auto moments = distribution.moments(kAllOrders);
    moments->evaluate(w);
    const Eigen::Vector3d& m = moments->values();
    if (m[0] == 0) return {};
    const Expansion expansion({{}, {m[0]}, {m[1]}, {m[2]}}, z_);
    const bool monotone = expansion.non_monotonicity().value <= kEdgeTolerance;
    const bool below_quantile =
        kind_ == Kind::kShortfall && expansion.shortfall_deficit(alpha_).value > kEdgeTolerance;
    if (monotone && !below_quantile) return {};
    return join("at the portfolio's skewness ", expansion.skew.value, " and excess kurtosis ",
                expansion.excess.value,
                monotone ? " the Cornish-Fisher expansion puts the ES below the VaR"
                         : " the Cornish-Fisher quantile is not monotone",
                ", so the modified measure is unreliable; use ExpectedShortfall");
  }

 private:
  Kind kind_;
  double alpha_, z_;
  bool use_mean_;
};

}  // namespace

MeasurePtr modified_es(double alpha, bool use_mean, bool operational) {
  return std::make_shared<Modified>(
      operational ? Modified::Kind::kLarger : Modified::Kind::kShortfall, alpha, use_mean);
}

MeasurePtr modified_var(double alpha, bool use_mean) {
  return std::make_shared<Modified>(Modified::Kind::kQuantile, alpha, use_mean);
}

}  // namespace tailfolio
