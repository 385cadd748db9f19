#include "solvers/multipliers.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "solvers/smooth_sum.hpp"

namespace tailfolio {
namespace {

// Sizes are relative to the unit of the objective, or of the ceiling.
struct MultiplierSettings {
  double tolerance = 1e-11;  // on a ceiling's breach, or on its room if it has a price
  double first_penalty = 1e2, last_penalty = 1e6;
  double slow = 0.01;  // a round that leaves more of the error than this raises the penalty
  int most_rounds = 12;
  double usable = 1e-6;     // a round with a larger residual has failed
  double most_loss = 1e-9;  // beyond it, the answer is another minimum and a worse one
};
constexpr MultiplierSettings kMultipliers;

// The sum over the ceilings of (max(0, y + penalty c)^2 - y^2) / (2 penalty), where c is the breach
// and y its multiplier.
class CeilingPenalty final : public Objective {
 public:
  CeilingPenalty(const std::vector<Ceiling>& ceilings, Vector multipliers)
      : ceilings_(ceilings), multipliers_(std::move(multipliers)), prices_(multipliers_) {}

  double evaluate(const Vector& w, Vector& gradient) override {
    normals_.setZero(w.size(), length(ceilings_));
    double value = 0;
    for (Index c = 0; c < length(ceilings_); ++c) {
      const Ceiling& ceiling = ceilings_[c];
      const double level = ceiling.term.function->evaluate(w, gradient);
      const double price = multipliers_[c] + penalty * (level - ceiling.limit) / ceiling.unit;
      prices_[c] = price < 0 ? 0 : price;  // a NaN must reach the value
      if (prices_[c] > 0) normals_.col(c) = gradient / ceiling.unit;
      value += (prices_[c] - multipliers_[c]) * (prices_[c] + multipliers_[c]) / (2 * penalty);
    }
    gradient.noalias() = normals_ * prices_;
    return value;
  }

  Curvature& curvature() override {
    curvature_.clear(normals_.rows());
    for (Index c = 0; c < length(ceilings_); ++c) {
      const Ceiling& ceiling = ceilings_[c];
      if (prices_[c] > 0)
        curvature_.add(prices_[c] / ceiling.unit, ceiling.term.function->curvature());
    }
    core_ = penalty * Matrix::Identity(normals_.cols(), normals_.cols());
    curvature_.add_low_rank(normals_, core_);
    return curvature_;
  }

  // Moves the multipliers on from the point last evaluated, and returns the largest error there.
  double advance() {
    const double error = (prices_ - multipliers_).lpNorm<Eigen::Infinity>() / penalty;
    multipliers_ = prices_;
    return error;
  }
  const Vector& multipliers() const { return multipliers_; }

  double penalty = 0;

 private:
  const std::vector<Ceiling>& ceilings_;
  Vector multipliers_, prices_;
  Matrix normals_, core_;
  Curvature curvature_;
};

bool suits_multipliers(const Problem& problem) {
  const auto smooth = [](const auto& part) { return part.term.smooth(); };
  return !problem.ceilings.empty() && problem.slacks.empty() &&
         std::all_of(problem.terms.begin(), problem.terms.end(), smooth) &&
         std::all_of(problem.ceilings.begin(), problem.ceilings.end(), smooth);
}

}  // namespace

std::optional<Solution> refine_by_multipliers(const Problem& problem, const Solution& near) {
  if (!suits_multipliers(problem) || !near.found()) return std::nullopt;
  // A shadow price is minus the multiplier, for each unit of the ceiling.
  Vector to_multiplier(length(problem.ceilings));
  for (Index c = 0; c < to_multiplier.size(); ++c) to_multiplier[c] = -problem.ceilings[c].unit;
  Vector multipliers = Vector::Zero(to_multiplier.size());
  if (near.prices.ceilings.size() > 0)
    multipliers = near.prices.ceilings.cwiseProduct(to_multiplier).cwiseMax(0);

  const double unit = std::max(std::abs(near.objective), problem.objective_unit());
  const auto ceilings = std::make_shared<CeilingPenalty>(problem.ceilings, std::move(multipliers));
  ceilings->penalty = kMultipliers.first_penalty * unit;
  Problem penalised = problem;
  penalised.ceilings.clear();
  penalised.terms.push_back({1, {ceilings, Geometry::kNonConvex}});

  Solution solution = near;
  Vector pull;
  Index iterations = near.iterations;
  double error = kInfinity;
  for (int round = 0; round < kMultipliers.most_rounds && error > kMultipliers.tolerance; ++round) {
    solution = solve_smooth(penalised, solution.weights);
    if (!(solution.residual <= kMultipliers.usable)) return std::nullopt;
    iterations += solution.iterations;
    ceilings->evaluate(solution.weights, pull);
    const double former = std::exchange(error, ceilings->advance());
    if (error > kMultipliers.slow * former)
      ceilings->penalty = std::min(10 * ceilings->penalty, kMultipliers.last_penalty * unit);
  }
  solution.objective = problem.value(solution.weights);
  if (!(error <= kFeasibility / 10) ||
      solution.objective > near.objective + kMultipliers.most_loss * unit) {
    return std::nullopt;
  }
  solution.iterations = iterations;
  solution.residual = std::max(solution.residual, error);
  if (!solution.proven() && near.proven()) {  // it is no worse, so that evidence still holds
    solution.status = near.status;
    solution.residual = near.residual;
  }
  solution.gradient -= pull;
  solution.prices.ceilings = ceilings->multipliers().cwiseQuotient(to_multiplier);
  return solution;
}

}  // namespace tailfolio
