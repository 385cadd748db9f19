#include "kurtosis/global_search.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <limits>
#include <utility>

#include "common/error.hpp"
#include "distributions/mixture.hpp"
#include "kurtosis/batch.hpp"
#include "moments/tensor.hpp"

namespace tailfolio {
namespace {

constexpr Index kMostCertifiedAssets = 100;
// The default number of steps keeps the search to about this many nanoseconds, within limits.
constexpr double kSearchWork = 2e9;
constexpr double kFewestSteps = 50;
constexpr double kMostSteps = 500;
// The default work of a proof up to so many assets, in nanoseconds. Beyond, it grows with their
// number to this power, and reaches five minutes at 100.
constexpr double kProofWork = 1.5e10;
constexpr double kProofAssets = 30;
constexpr double kProofGrowth = 2.5;
// A squared skewness this small is zero, which nothing can beat.
constexpr double kNoSkewness = 1e-16;
// No distribution has a kurtosis below one, and rounding does not take it below this.
constexpr double kImpossibleKurtosis = 0.5;

bool is_elliptical(const Distribution& distribution) {
  const auto* mixture = dynamic_cast<const MixtureDistribution*>(&distribution);
  return mixture != nullptr && !mixture->skewed();
}

}  // namespace

void state_bound(Solution& solution, const std::string& status, double bound, Index nodes) {
  const double gap = solution.objective > bound ? 1 - bound / solution.objective : 0;
  solution.lower_bound = bound;
  solution.gap = gap;
  solution.iterations = nodes;
  const bool rounding = status == "precision_limit";
  solution.status = status == "optimal"      ? Status::kOptimal
                    : status == "time_limit" ? Status::kTimeLimit
                    : rounding               ? Status::kStalled
                                             : Status::kWorkLimit;
  if (solution.status == Status::kOptimal) return;
  solution.notes.push_back(join("the minimum is not certified: at its ", status,
                                " the proof shows only that no kurtosis is below ",
                                std::setprecision(6), bound, ", against ", solution.objective,
                                " for these weights (gap ", std::setprecision(3), gap, "); allow ",
                                rounding ? "a larger gap" : "more time_limit or nodes",
                                ", or use method='langevin' to skip the proof"));
}

Solution GlobalSearch::solve(const Distribution& distribution, const Mandate& mandate,
                             const Vector& /*warm*/) const {
  const Deadline deadline(options_.seconds.value_or(kInfinity));
  const ShapeProblem problem(distribution, mandate, options_.langevin.order);
  const Deadline search(search_seconds(distribution));
  const auto count = static_cast<double>(options_.paths);
  if (2 * count * static_cast<double>(distribution.assets()) * sizeof(double) > options_.memory) {
    fail(
        Fault::kInput, options_.paths,
        " Langevin paths are above the memory limit; use fewer, or raise it with set_memory_limit");
  }
  LangevinPaths paths;
  if (options_.paths > 0) {
    LangevinOptions langevin = options_.langevin;
    langevin.steps = steps(distribution);
    const Region& box = problem.region();
    paths = run_langevin(distribution, box.lower, box.upper, langevin, 0, options_.paths, search);
  }
  return conclude(problem, polish(problem, paths.best, paths.values, deadline), deadline).best;
}

// Why no proof can be tried, or nothing.
std::string GlobalSearch::obstacle(const Distribution& distribution) const {
  if (options_.langevin.order == 3) return "there is no certificate for SquaredSkewness";
  const Index n = distribution.assets();
  if (n > kMostCertifiedAssets) {
    return join("a certificate needs the cokurtosis of all ", n, " assets, and takes ",
                kMostCertifiedAssets);
  }
  const double bytes = kCertificateBytes * static_cast<double>(packed_size(n, 4));
  if (bytes <= options_.memory) return "";
  return join("a certificate for ", n, " assets needs ", std::ldexp(bytes, -30),
              " GiB, above the memory limit, which set_memory_limit can raise");
}

bool GlobalSearch::certifies(const Distribution& distribution) const {
  const std::string reason = obstacle(distribution);
  if (options_.paths == 0 && !reason.empty()) {
    fail(Fault::kInput, reason, "; use method='langevin', which searches without proof");
  }
  return options_.proves && reason.empty() && !is_elliptical(distribution);
}

Index GlobalSearch::steps(const Distribution& distribution) const {
  if (options_.langevin.steps > 0) return options_.langevin.steps;
  const double step = static_cast<double>(options_.paths) *
                      cheapest_kernel(distribution, options_.langevin.order).nanoseconds;
  return static_cast<Index>(std::clamp(kSearchWork / step, kFewestSteps, kMostSteps));
}

double GlobalSearch::search_seconds(const Distribution& distribution) const {
  return options_.seconds.value_or(kInfinity) * (certifies(distribution) ? 1 : 2) / 3;
}

Solution GlobalSearch::polish(const ShapeProblem& problem, const MatrixView& points,
                              const Vector& values, const Deadline& deadline) const {
  std::vector<std::pair<double, Index>> ranking;
  for (Index p = 0; p < values.size(); ++p) {
    if (std::isfinite(values[p])) ranking.emplace_back(values[p], p);
  }
  std::sort(ranking.begin(), ranking.end());
  Matrix ranked(points.rows(), length(ranking));
  for (Index p = 0; p < ranked.cols(); ++p) ranked.col(p) = points.col(ranking[p].second);
  Solution best = problem.polish(ranked, deadline);
  if (options_.langevin.order == 4 && best.objective < kImpossibleKurtosis) {
    fail(Fault::kInput, "the comoments give some portfolio a kurtosis of ", best.objective,
         ", and no distribution has one below 1; check that the cokurtosis and covariance belong "
         "together");
  }
  return best;
}

Certificate GlobalSearch::conclude(const ShapeProblem& problem, Solution best,
                                   const Deadline& deadline) const {
  const Distribution& distribution = problem.distribution();
  if (certifies(distribution)) {
    const double size = std::max(static_cast<double>(distribution.assets()) / kProofAssets, 1.0);
    const bool limited = options_.seconds || options_.nodes;
    const Budget budget{deadline, limited ? kInfinity : kProofWork * std::pow(size, kProofGrowth),
                        options_.nodes.value_or(std::numeric_limits<Index>::max()),
                        options_.memory};
    Certificate result = certify(problem, std::move(best), options_.gap, budget);
    const auto nodes = static_cast<Index>(result.history.back()[0]);
    state_bound(result.best, result.status, result.lower_bound, nodes);
    return result;
  }
  if (options_.langevin.order == 3) {
    if (best.objective <= kNoSkewness) {
      // Zero proves itself, whatever rounding has left in the local solver's residual.
      best.notes.clear();
      state_bound(best, "optimal", 0, best.iterations);
      best.gap = 0;
    }
  } else if (is_elliptical(distribution)) {
    state_bound(best, "optimal", best.objective, best.iterations);
    best.notes.emplace_back(
        "every portfolio has the same kurtosis under a Gaussian or symmetric GHyp law, so these "
        "weights are arbitrary; use the Empirical, FactorModel or MetaGaussian model");
  } else if (options_.proves) {
    best.notes.push_back(join("the minimum is not certified: ", obstacle(distribution),
                              ". These are the best weights found"));
  }
  const char* status = status_name(best.status);
  return {std::move(best), status};
}

}  // namespace tailfolio
