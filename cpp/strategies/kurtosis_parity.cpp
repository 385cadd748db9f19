#include "strategies/kurtosis_parity.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "common/composite.hpp"
#include "common/error.hpp"
#include "solvers/contribution_misfit.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/minimise.hpp"
#include "solvers/stationary.hpp"
#include "strategies/starts.hpp"

namespace tailfolio {
namespace {

struct KurtosisParitySettings {
  static constexpr Index kStarts = 64;
  // The barrier holds every asset, which makes each search dear and the minima few.
  static constexpr Index kLeastBarrierStarts = 8, kBarrierWork = 2048;
  static constexpr Index kHeldAtStart = 24;  // steps cost little while few assets are held
  static constexpr Index kTrialsPerStart = 64;
  static constexpr Index kMisfitStarts = 16;
  static constexpr Index kGuessesPerSeed = 16'777'216;
};

class KurtosisSearch {
 public:
  KurtosisSearch(const KurtosisParityOptions& options, const Distribution& distribution,
                 const Limits& limits)
      : options_(options),
        distribution_(distribution),
        limits_(limits),
        program_(limits),
        n_(distribution.assets()),
        variances_(distribution.variances()),
        scales_(variances_.cwiseSqrt()),
        feasible_(require_feasible(limits, guess(0, n_))) {}

  Solution with_barrier() const {
    const Vector barrier = options_.barrier * (limits_.upper.array() > 0).cast<double>();
    const Vector inside = holding_every_asset();
    const Index usual =
        std::clamp(Settings::kBarrierWork / n_, Settings::kLeastBarrierStarts, Settings::kStarts);
    return defined(best_of(options_.starts > 0 ? options_.starts : usual, [&](Index index) {
      const auto function = measure_->bind(distribution_);
      Sum objective;
      objective.add(1, *function);
      objective.barrier = barrier;
      Vector w = start(index, n_);
      if ((w.array() <= 0 && barrier.array() > 0).any()) {
        const double most =
            (w.array() < 0).select(inside.array() / (inside - w).array(), 1).minCoeff();
        w = inside + most / 2 * (w - inside);
      }
      return descend(objective, w);
    }));
  }

  Solution exact_or_closest() const {
    const Index count = options_.starts > 0 ? options_.starts : Settings::kStarts;
    std::vector<Vector> minima(count);
    Solution lowest = defined(best_of(count, [&](Index index) {
      Solution solution =
          descend(*measure_->bind(distribution_), start(index, Settings::kHeldAtStart));
      minima[index] = solution.weights;
      return solution;
    }));
    // A minimum at which no limit but w >= 0 binds has parity, and nothing lies below it.
    if (judge(lowest) <= kProof || !lowest.proven()) {
      lowest.residual = judge(lowest);
      if (lowest.residual <= kProof) lowest.status = Status::kLocal;
      return lowest;
    }
    std::vector<Vector> seeds = minima;
    Solution closest = least_squares(minima, seeds);
    const auto function = measure_->bind(distribution_);
    Solution exact = lowest_stationary_point(
        *function, {limits_, scales_, count * Settings::kTrialsPerStart, options_.seed}, seeds);
    const Index iterations = lowest.iterations + closest.iterations + exact.iterations;
    const double miss = judge(closest);
    if (miss > kProof) {
      closest.notes.push_back(
          join("no portfolio with exact kurtosis parity was found within the "
               "constraints; in the closest, by least squares, contributions "
               "reach ",
               miss, " of the kurtosis"));
    }
    Solution& best = exact.proven() ? exact : closest;
    best.iterations = iterations;
    return std::move(best);
  }

 private:
  using Settings = KurtosisParitySettings;

  // Equal weights, equal volatilities, and then random portfolios of at most `held` assets.
  Vector guess(Index index, Index held) const {
    if (index < 2) return spread_guess(1 - index, variances_);
    Vector w = spread_guess(index + options_.seed * Settings::kGuessesPerSeed, variances_);
    if (held >= n_) return w;
    const Vector risks = w.cwiseProduct(scales_);
    Vector sorted = risks;
    std::nth_element(sorted.begin(), sorted.begin() + held, sorted.end(), std::greater<>());
    w = (risks.array() > sorted[held]).select(w, 0);
    return w / w.sum();
  }

  Vector start(Index index, Index held) const {
    return find_feasible(limits_, guess(index, held)).value_or(feasible_);
  }

  Vector holding_every_asset() const {
    Limits inner = limits_;
    for (const double share : {0.5, 1e-2, 1e-4, 1e-6}) {
      const double least = share / static_cast<double>(n_);
      inner.lower =
          limits_.lower.cwiseMax((limits_.upper / 2).cwiseMin(least).cwiseMin(limits_.upper));
      if (const auto w = find_feasible(inner, feasible_)) return *w;
    }
    fail(Fault::kInfeasible,
         "the constraints leave no room to hold every asset, as the barrier must; relax them, or "
         "bound the assets that cannot be held at zero");
  }

  Solution descend(Objective& objective, const Vector& from) const {
    Solution solution;
    solution.weights = from;
    if (!std::isfinite(objective.evaluate(from, solution.gradient))) return solution;
    return minimise(objective, program_, from);
  }

  static Solution defined(Solution solution) {
    if (solution.residual < kInfinity) return solution;
    fail(Fault::kConvergence,
         "kurtosis is not defined at any starting portfolio, since none has any risk; drop the "
         "assets that offset each other exactly");
  }

  // Makes the kurtosis the objective, and returns the largest contribution relative to it.
  double judge(Solution& solution) const {
    const Vector& w = solution.weights;
    solution.objective = measure_->bind(distribution_)->evaluate(w, solution.gradient);
    return w.cwiseProduct(solution.gradient).lpNorm<Eigen::Infinity>() / solution.objective;
  }

  // The least misfit, from distinct minima and from fresh starts. Every end is added to `ends`.
  Solution least_squares(const std::vector<Vector>& minima, std::vector<Vector>& ends) const {
    std::vector<Vector> origins;
    for (const Vector& w : minima) {
      const auto same = [&](const Vector& other) { return other.isApprox(w, 1e-6); };
      if (2 * length(origins) == Settings::kMisfitStarts) break;
      if (std::none_of(origins.begin(), origins.end(), same)) origins.push_back(w);
    }
    for (Index index = 0; length(origins) < Settings::kMisfitStarts; ++index) {
      origins.push_back(start(index, Settings::kHeldAtStart));
    }
    Solution closest = best_of(Settings::kMisfitStarts, [&](Index index) {
      const auto function = measure_->bind(distribution_);
      ContributionMisfit misfit(*function, n_, options_.centred);
      Solution solution = descend(misfit, origins[index]);
      origins[index] = solution.weights;
      return solution;
    });
    ends.insert(ends.end(), origins.begin(), origins.end());
    return defined(std::move(closest));
  }

  const KurtosisParityOptions& options_;
  const Distribution& distribution_;
  const Limits& limits_;
  MeasurePtr measure_ = kurtosis();
  Program program_;
  Index n_;
  Vector variances_, scales_, feasible_;
};

class KurtosisParity final : public Strategy {
 public:
  explicit KurtosisParity(const KurtosisParityOptions& options) : options_(options) {}

  Solution solve(const Distribution& distribution, const Mandate& mandate,
                 const Vector& /*warm*/) const override {
    if (!mandate.group_budgets.empty()) {
      fail(Fault::kInput, "KurtosisParity cannot take GroupRiskBudget; use MinimumRisk");
    }
    if (const Index asset = distribution.riskless_asset(); asset >= 0) {
      fail(Fault::kInput, asset_name(asset),
           " has a constant return, and so no kurtosis; drop it, and hold cash outside the "
           "optimisation");
    }
    const Limits limits = mandate.limits_for(distribution);
    if (options_.barrier == 0 && limits.turnover.charged()) {
      fail(Fault::kInput,
           "exact parity leaves nothing to trade against TurnoverPenalty; use MaxTurnover, or "
           "method='barrier'");
    }
    const KurtosisSearch search(options_, distribution, limits);
    Solution solution = options_.barrier > 0 ? search.with_barrier() : search.exact_or_closest();
    // The shares of Eq. 24: contributions to the fourth moment.
    const auto moments = distribution.moments(Orders::only(4));
    moments->evaluate(solution.weights);
    solution.shares = solution.weights.cwiseProduct(moments->gradients().col(2));
    solution.shares /= solution.shares.sum();
    conclude(solution, limits, *kurtosis(), distribution);
    return solution;
  }

 private:
  KurtosisParityOptions options_;
};

}  // namespace

StrategyPtr kurtosis_parity(const KurtosisParityOptions& options) {
  return std::make_shared<KurtosisParity>(options);
}

}  // namespace tailfolio
