#include "rolling/accounts.hpp"

#include <algorithm>
#include <utility>

#include "common/parallel.hpp"
#include "rolling/universe.hpp"

namespace tailfolio {
namespace {

Fit marginal(const MixtureDistribution& all, const Indices& assets) {
  Matrix covariance(length(assets), length(assets));
  for (Index b = 0; b < covariance.cols(); ++b) {
    for (Index a = 0; a < covariance.rows(); ++a)
      covariance(a, b) = all.sigma()(assets[a], assets[b]);
  }
  return {std::make_shared<MixtureDistribution>(gather(all.mu(), assets), std::move(covariance))};
}

}  // namespace

std::vector<Outcome> AccountBatch::run(Vector& weights, std::atomic<Index>& done) const {
  constexpr Index kGroup = 16;
  const Index count = length(mandates);
  const Universe universe(returns, returns.rows(), false, 0, 1);
  weights.setZero(length(assets));
  std::vector<Outcome> outcomes(count);
  parallel_for((count + kGroup - 1) / kGroup, true, [&](Index group) {
    Window window{returns, factors, {}, {}};
    for (Index k = group * kGroup; k < std::min((group + 1) * kGroup, count); ++k, ++done) {
      check_interrupt();
      window.assets.assign(assets.begin() + starts[k], assets.begin() + starts[k + 1]);
      try {
        require_assets(window.assets);
        if (shared == nullptr) universe.complete_rows(window.assets, window.rows);
        Fit fit = shared != nullptr ? marginal(*shared, window.assets) : model.fresh()->fit(window);
        const Solution solution = strategy.solve(*fit.distribution, *mandates[k], {});
        weights.segment(starts[k], length(window.assets)) = solution.weights;
        outcomes[k].record(std::move(fit.notes), solution);
      } catch (const Error& error) {
        outcomes[k].failure = error;
      }
    }
  });
  return outcomes;
}

}  // namespace tailfolio
