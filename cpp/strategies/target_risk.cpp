#include "strategies/target_risk.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "common/error.hpp"
#include "solvers/feasibility.hpp"

namespace tailfolio {
namespace {

struct TargetRiskSettings {
  static constexpr double kTolerance = 1e-12;  // on the log of the risk over its target
  static constexpr int kMaxNewtonSteps = 60;
  static constexpr double kLeastElasticity = 1e-6;  // of the risk in the scale
  // The change of scale comes first, but may use only this part of a turnover limit at the outset,
  // which leaves the inner problem an interior.
  static constexpr double kScalingShare = 0.9;
  static constexpr int kMaxRounds = 12;
  static constexpr double kSameScale = 1e-9, kLongestSecant = 10;
};

class Scaling {
 public:
  using Solver = std::function<Solution(const Mandate&)>;

  Scaling(const RiskTarget& target, const Distribution& distribution, const Mandate& mandate,
          const Solver& solve)
      : target_(target),
        distribution_(distribution),
        mandate_(mandate),
        turnover_(mandate.limits.turnover),
        solve_(solve),
        risk_(target.measure->bind(distribution)) {}

  Solution run() {
    if (!turnover_.applies()) {
      Solution solution = solve_(mandate_);
      const double scale = wanted_scale(solution.weights);
      return scaled(std::move(solution), scale);
    }
    Mandate untied = mandate_;
    untied.limits.turnover = {};
    Solution solution = solve_(untied);
    if (solution.weights.isZero(0)) return scaled(solve_(mandate_), 1);
    const double scale = wanted_scale(solution.weights);
    if (!turnover_.charged() && turnover_.traded(scale * solution.weights) <= turnover_.limit) {
      return scaled(std::move(solution), scale);
    }
    return trade_towards(solution.weights, scale);
  }

 private:
  using Settings = TargetRiskSettings;

  // Newton's method on log risk against log scale, which takes one step for a homogeneous measure.
  // Nothing if the risk does not rise through the target.
  std::optional<double> scale_at_target(const Vector& w) {
    double scale = 1;
    double low = 0;
    double high = kInfinity;
    for (int step = 0; step < Settings::kMaxNewtonSteps; ++step) {
      const double risk = risk_->evaluate(scale * w, gradient_);
      const double elasticity = scale * w.dot(gradient_) / risk;
      // A shortfall below a threshold can be zero, or fall, while the positions are small.
      const bool rising = risk > 0 && elasticity > Settings::kLeastElasticity;
      const double miss = std::log(target_.target / risk);
      if (rising && std::abs(miss) <= Settings::kTolerance) return scale;
      (rising && miss < 0 ? high : low) = scale;
      scale *= rising ? std::exp(miss / elasticity) : 2;
      if (!(scale > low && scale < high)) scale = high < kInfinity ? (low + high) / 2 : 2 * low;
    }
    return std::nullopt;
  }

  double wanted_scale(const Vector& w) {
    if (w.isZero(0)) return 1;
    const double most = target_.max_leverage / w.lpNorm<1>();
    // A perfect hedge has a risk of rounding's size, which some huge scale would bring to target.
    const auto scale = scale_at_target(w);
    if (scale && std::min(*scale, most) * w.lpNorm<Eigen::Infinity>() < kUnbounded)
      return std::min(*scale, most);
    if (most < kInfinity && !(risk_->evaluate(most * w, gradient_) > target_.target)) return most;
    fail(Fault::kInfeasible, "no multiple of the strategy's weights has the target risk of ",
         target_.target, " (unscaled, their risk is ", risk_->evaluate(w, gradient_),
         "); use a measure that grows with the positions, use_mean=False if the mean outweighs "
         "the tail, or a max_leverage");
  }

  // The scale of the holdings: by their sum where the mandate fixes that, and else by their size.
  double held_scale(const Vector& untied) const {
    const double net = mandate_.limits.net_lower;
    if (net == mandate_.limits.net_upper && net != 0)
      return std::max(turnover_.previous.sum() / net, 0.0);
    return turnover_.previous.lpNorm<1>() / untied.lpNorm<1>();
  }

  // The inner problem in which trades are those of the portfolio at this scale.
  Solution solve_at(double scale, OnConflict on_conflict) const {
    Mandate mandate = mandate_;
    mandate.limits.turnover.previous /= scale;
    mandate.limits.turnover.limit /= scale;
    mandate.limits.turnover.on_conflict = on_conflict;
    return solve_(mandate);
  }

  // The weights depend on the scale through the trades, and the scale on the weights through their
  // risk. The secant method finds where they agree, within the scales that the turnover limit can
  // reach.
  Solution trade_towards(const Vector& untied, double untied_scale) {
    const double held = held_scale(untied);
    const double reach = Settings::kScalingShare * turnover_.limit / untied.lpNorm<1>();
    const auto reachable = [&](double scale) {
      return std::clamp(scale, held - reach, held + reach);
    };
    std::optional<Solution> solution;
    double scale = 0;
    double miss = 0;
    // The mix will stay close to the one held, if there is any.
    const bool risky = held > 0 && risk_->evaluate(turnover_.previous, gradient_) > 0;
    double next = reachable(risky ? wanted_scale(turnover_.previous / held) : untied_scale);
    if (!(next > 0))
      fail(Fault::kInfeasible, "MaxTurnover(0) allows no position to be opened; raise it");
    for (int round = 0; round < Settings::kMaxRounds; ++round) {
      try {
        solution = solve_at(next, OnConflict::kRaise);
      } catch (const Error& error) {
        if (error.fault() != Fault::kInfeasible || held == 0) throw;
        break;
      }
      const double former_scale = std::exchange(scale, next);
      const double former_miss =
          std::exchange(miss, reachable(wanted_scale(solution->weights)) - scale);
      if (std::abs(miss) <= Settings::kSameScale * scale) break;
      const double secant = round == 0 ? 1 : (scale - former_scale) / (former_miss - miss);
      next = reachable(std::max(
          scale + (secant > 0 ? std::min(secant, Settings::kLongestSecant) : 1) * miss, scale / 2));
    }
    // Mending the other limits takes the turnover that the change of scale wanted.
    if (!solution) solution = solve_at(scale = held, turnover_.on_conflict);
    return within_turnover(std::move(*solution), scale);
  }

  // Moves the scale on towards the wanted one, with whatever turnover is left.
  Solution within_turnover(Solution solution, double scale) {
    const Vector& w = solution.weights;
    const double wanted = wanted_scale(w);
    const double allowed =
        std::max(turnover_.limit, turnover_.traded(scale * w)) + kFeasibility / 2;
    double beyond = wanted;
    if (turnover_.traded(wanted * w) <= allowed) scale = wanted;
    while (std::abs(beyond - scale) > Settings::kTolerance * scale) {
      const double middle = (scale + beyond) / 2;
      (turnover_.traded(middle * w) <= allowed ? scale : beyond) = middle;
    }
    if (scale * w.lpNorm<1>() > target_.max_leverage + kFeasibility) {
      scale = settle_leverage(scale, w.lpNorm<1>(), solution.notes);
    }
    if (std::abs(scale - wanted) > kProof * wanted) {
      solution.notes.emplace_back("MaxTurnover keeps the portfolio from reaching its target risk");
    }
    return scaled(std::move(solution), scale);
  }

  // Losses have raised the leverage by more than the turnover limit can take back.
  double settle_leverage(double scale, double gross, std::vector<std::string>& notes) const {
    if (turnover_.on_conflict == OnConflict::kRaise) {
      fail(Fault::kInfeasible, "MaxTurnover(", turnover_.limit,
           ") cannot bring the leverage below ", scale * gross, ", and max_leverage is ",
           target_.max_leverage,
           "; raise either, or give MaxTurnover on_conflict=\"approach\" or \"exceed\"");
    }
    const bool exceed = turnover_.on_conflict == OnConflict::kExceed;
    notes.emplace_back(exceed
                           ? "MaxTurnover was exceeded, to meet max_leverage"
                           : "max_leverage is broken, and MaxTurnover was spent on approaching it");
    return exceed ? target_.max_leverage / gross : scale;
  }

  Solution scaled(Solution solution, double scale) {
    solution.weights *= scale;
    solution.objective = risk_->evaluate(solution.weights, solution.gradient);
    solution.lower_bound.reset();
    solution.upper_bound.reset();
    auto& notes = solution.notes;
    std::string caveat = target_.measure->caveat(distribution_, solution.weights);
    if (!caveat.empty() && std::find(notes.begin(), notes.end(), caveat) == notes.end()) {
      notes.push_back(std::move(caveat));
    }
    return solution;
  }

  const RiskTarget& target_;
  const Distribution& distribution_;
  const Mandate& mandate_;
  const Turnover& turnover_;
  const Solver& solve_;
  std::unique_ptr<Objective> risk_;
  Vector gradient_;
};

class TargetRisk final : public Strategy {
 public:
  TargetRisk(StrategyPtr inner, RiskTarget target)
      : inner_(std::move(inner)), target_(std::move(target)) {}

  Solution solve(const Distribution& distribution, const Mandate& mandate,
                 const Vector& warm) const override {
    // Only a fully invested answer can be recovered from its multiple.
    const bool usable = warm.sum() > kProof * warm.lpNorm<1>();
    const Vector unscaled = usable ? Vector(warm / warm.sum()) : Vector();
    return scale_to_target(target_, distribution, mandate, [&](const Mandate& posed) {
      return inner_->solve(distribution, posed, unscaled);
    });
  }

 private:
  StrategyPtr inner_;
  RiskTarget target_;
};

}  // namespace

Solution scale_to_target(const RiskTarget& target, const Distribution& distribution,
                         const Mandate& mandate,
                         const std::function<Solution(const Mandate&)>& solve) {
  return Scaling(target, distribution, mandate, solve).run();
}

StrategyPtr target_risk(StrategyPtr inner, RiskTarget target) {
  return std::make_shared<TargetRisk>(std::move(inner), std::move(target));
}

}  // namespace tailfolio
