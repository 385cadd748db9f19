// Strategies in closed form.
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {
namespace {

Solution exact(Vector weights, double objective) {
  Solution solution;
  solution.weights = std::move(weights);
  solution.objective = objective;
  solution.status = Status::kOptimal;
  solution.residual = 0;
  return solution;
}

class EqualWeight final : public Strategy {
 public:
  Solution solve(const Distribution& distribution, const Mandate&, const Vector&) const override {
    const double weight = 1 / static_cast<double>(distribution.assets());
    return exact(Vector::Constant(distribution.assets(), weight), weight);
  }
};

class InverseRisk final : public Strategy {
 public:
  explicit InverseRisk(MeasurePtr measure) : measure_(std::move(measure)) {}

  Solution solve(const Distribution& distribution, const Mandate&, const Vector&) const override {
    require_risky(distribution);
    const Vector risks = measure_->standalone(distribution);
    for (Index i = 0; i < risks.size(); ++i) {
      if (risks[i] > 0 && std::isfinite(risks[i])) continue;
      fail(Fault::kInfeasible, "the risk of ", asset_name(i), " alone is ", risks[i],
           ", which has no positive inverse; drop it, or use another measure (use_mean=False if "
           "its mean outweighs its tail)");
    }
    Solution solution = exact(risks.cwiseInverse() / risks.cwiseInverse().sum(), 0);
    solution.objective =
        measure_->bind(distribution)->evaluate(solution.weights, solution.gradient);
    if (measure_->degree_one() && solution.objective != 0) {
      solution.shares = solution.weights.cwiseProduct(solution.gradient) / solution.objective;
    }
    note_negligible_risk(solution, risks, all_indices(risks.size()));
    conclude(solution, Limits::long_only(risks.size()), *measure_, distribution);
    return solution;
  }

 private:
  MeasurePtr measure_;
};

}  // namespace

StrategyPtr equal_weight() { return std::make_shared<EqualWeight>(); }
StrategyPtr inverse_risk(MeasurePtr measure) {
  return std::make_shared<InverseRisk>(std::move(measure));
}

}  // namespace tailfolio
