// Boudt, Cornilly, Van Holle and Willems (2020): the largest delta such that, against a reference,
// the mean and the third moment rise, and the second and fourth fall, each by delta times its size.
#include <array>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "strategies/search.hpp"

namespace tailfolio {
namespace {

class MomentTilt final : public Strategy {
 public:
  MomentTilt(StrategyPtr reference, double tracking_error)
      : reference_(std::move(reference)), tracking_error_(tracking_error) {}

  Solution solve(const Distribution& distribution, const Mandate& mandate,
                 const Vector& /*warm*/) const override {
    if (mandate.ridge > 0 || mandate.limits.gross.rate > 0 ||
        mandate.limits.turnover.rates.size() > 0) {
      fail(Fault::kInput,
           "MomentTilt maximises a relative gain, which no penalty shares a unit with; use "
           "MaxTurnover, MaxGrossExposure or Bounds");
    }
    Solution start;
    start.weights = mandate.benchmark;
    if (reference_) start = reference_->solve(distribution, *mandate.reference, {});
    Search search{distribution, mandate, nullptr,
                  [&](Problem& problem) { add_moments(distribution, start.weights, problem); }};
    Problem problem = search.pose();
    Solution solution = search.run(problem, start.weights, {});
    solution.notes.insert(solution.notes.begin(), start.notes.begin(), start.notes.end());
    search.conclude(problem, solution);
    if (solution.objective > kFeasibility) {
      solution.notes.emplace_back(
          "the reference breaks the limits, and no portfolio was found within them that matches "
          "all "
          "four of its moments");
    }
    turn_sign(solution);
    return solution;
  }

 private:
  // The problem's one slack is -delta.
  void add_moments(const Distribution& distribution, const Vector& reference,
                   Problem& problem) const {
    // A moment of zero, as the third is under a symmetric law, has nothing to gain in proportion.
    constexpr double kNegligible = 1e-9;
    const double sigma = std::sqrt(distribution.moment_batch(reference, 2)[0]);
    if (!(sigma > 0))
      fail(Fault::kInput, "the reference portfolio has no risk, and so no moments to improve");
    problem.add_ceiling(volatility_->term(distribution, reference), tracking_error_,
                        join("tracking_error=", tracking_error_));
    problem.slacks.push_back({1, -kInfinity});
    for (int order = 1; order <= 4; ++order) {
      Term term = moments_[order - 1]->term(distribution);
      const double level = term.value(reference);
      const double usual = std::pow(sigma, order);
      Ceiling ceiling{std::move(term),
                      level,
                      std::abs(level),
                      join("the reference's moment of order ", order),
                      0,
                      std::abs(level)};
      if (std::abs(level) <= kNegligible * usual) {
        ceiling.limit += kNegligible * usual;
        ceiling.unit = usual;
        ceiling.slack = -1;
      }
      problem.ceilings.push_back(std::move(ceiling));
    }
  }

  StrategyPtr reference_;
  double tracking_error_;
  MeasurePtr volatility_ = volatility();
  // Each is to be lowered: -mean, m2, -m3 and m4.
  std::array<MeasurePtr, 4> moments_{disutility({1, 0, 0, 0}), disutility({0, 1, 0, 0}),
                                     disutility({0, 0, 1, 0}), disutility({0, 0, 0, 1})};
};

}  // namespace

StrategyPtr moment_tilt(StrategyPtr reference, double tracking_error) {
  return std::make_shared<MomentTilt>(std::move(reference), tracking_error);
}

}  // namespace tailfolio
