#include "rolling/accounts.hpp"

#include <algorithm>
#include <utility>

#include "common/parallel.hpp"
#include "rolling/sampler.hpp"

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

// Where each of `kept` lies in `all`, of which it is a part in the same order.
Indices places_in(const Indices& all, const Indices& kept) {
  Indices places;
  for (Index k = 0; k < length(all) && places.size() < kept.size(); ++k) {
    if (all[k] == kept[places.size()]) places.push_back(k);
  }
  return places;
}

}  // namespace

std::vector<Outcome> AccountBatch::run(Vector& weights, std::atomic<Index>& done) const {
  constexpr Index kGroup = 16;
  const Index count = length(mandates);
  weights.setZero(length(assets));
  std::vector<Outcome> outcomes(count);
  parallel_for((count + kGroup - 1) / kGroup, true, [&](Index group) {
    Sampler sampler(returns, factors, model, universe.log_returns());
    Indices named;
    Selection chosen;
    Mandate part;
    for (Index k = group * kGroup; k < std::min((group + 1) * kGroup, count); ++k, ++done) {
      check_interrupt();
      named.assign(assets.begin() + starts[k], assets.begin() + starts[k + 1]);
      try {
        universe.select(returns.rows(), named, chosen);
        const Indices places = places_in(named, chosen.assets);
        const bool is_ready = mandates[k] && places.size() == named.size();
        if (!is_ready) {
          part = mandates[k] ? mandates[k]->restricted(places, {})
                             : house.restricted(chosen.assets, {});
        }
        const Mandate& mandate = is_ready ? *mandates[k] : part;
        sampler.forget();
        Fit fit = shared != nullptr ? marginal(*shared, chosen.assets) : sampler.fit(chosen);
        const Solution solution = strategy.solve(*fit.distribution, mandate, {});
        for (Index i = 0; i < length(places); ++i) {
          weights[starts[k] + places[i]] = solution.weights[i];
        }
        outcomes[k].record(chosen, fit, solution);
      } catch (const Error& error) {
        outcomes[k].record(chosen, error);
      }
    }
  });
  return outcomes;
}

}  // namespace tailfolio
