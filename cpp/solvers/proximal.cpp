#include "solvers/proximal.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/composite.hpp"
#include "common/parallel.hpp"
#include "solvers/kkt.hpp"
#include "solvers/separable.hpp"
#include "solvers/solve.hpp"

namespace tailfolio {
namespace {

struct ProximalSettings {
  double tolerance = 1e-11;  // on the relative KKT residual
  Index most_steps = 100;
  // The model's curvature, as a multiple of the barrier's.
  double first_bend = 0.5, least_bend = 0.01, most_bend = 1e4;
};
constexpr ProximalSettings kProximal;

bool suits_proximal(const Problem& problem, const Vector& start) {
  const Limits& limits = problem.limits;
  if (problem.barrier.size() == 0 || !suits_sqp(problem) || !problem.convex()) return false;
  if (problem.form != Problem::Form::kSum && limits.net_lower != limits.net_upper) return false;
  for (Index i = 0; i < start.size(); ++i) {
    const bool held = problem.barrier[i] > 0;
    if (held ? start[i] <= 0 : limits.lower[i] < limits.upper[i]) return false;
  }
  return true;
}

}  // namespace

// The conditions for the least of log(level) - sum b log w, where level = risk + costs, are those
// of the sum with barrier weights level * b. So each step takes the level as it stands.
std::optional<Solution> minimise_proximally(const Problem& problem, const Vector& start) {
  if (!suits_proximal(problem, start)) return std::nullopt;
  Sum smooth = problem.smooth_part();
  const bool parity = problem.form == Problem::Form::kParity;
  const Program program(problem.limits);
  Separable model(program, program.to_variables(start));

  Solution solution;
  Vector& w = solution.weights = start;
  Vector& whole_gradient = solution.prices.gradient;
  Vector gradient, former_gradient, former, barriers, bends(w.size()), pulls, gains;
  double bend = kProximal.first_bend;
  double level = 0;
  for (;; ++solution.iterations) {
    check_interrupt();
    level = smooth.evaluate(w, gradient) + problem.constant + problem.limits.charge(w);
    if (!gradient.allFinite() || (parity && !(level > 0))) return std::nullopt;
    barriers = (parity ? level : 1) * problem.barrier;
    whole_gradient = gradient;
    for (Index i = 0; i < w.size(); ++i) {
      const double slope = barriers[i] > 0 ? barriers[i] / w[i] : 0;
      whole_gradient[i] -= slope;
      bends[i] = slope > 0 ? slope / w[i] : 0;
    }
    if (solution.iterations > 0) {
      program.pull_back(whole_gradient, gains);
      solution.residual =
          kkt_error(program, model.variables(), model.activity(), model.multipliers(), gains) /
          std::max(barriers.sum(), std::abs(level));
      if (solution.residual <= kProximal.tolerance) break;
      if (solution.iterations == kProximal.most_steps) return std::nullopt;
      // Barzilai and Borwein (1988): the curvature that the last step met.
      former -= w;
      former_gradient -= gradient;
      const double met = former.dot(former_gradient) / former.cwiseAbs2().dot(bends);
      if (std::isfinite(met)) bend = std::clamp(met, kProximal.least_bend, kProximal.most_bend);
    }
    bends *= bend;
    pulls = bends.cwiseProduct(w) - gradient;
    if (!model.solve(bends, pulls, barriers)) return std::nullopt;
    former.swap(w);
    former_gradient.swap(gradient);
    program.to_weights(model.variables(), w);
  }

  solution.status = Status::kOptimal;
  solution.objective = (parity ? std::log(level) : level) - problem.log_barrier(w);
  solution.gradient = std::move(gradient);
  problem.remove_costs(w, solution.gradient);
  program.price(model.multipliers(), solution.prices);
  if (parity) solution.prices.scale(1 / level);
  return solution;
}

}  // namespace tailfolio
