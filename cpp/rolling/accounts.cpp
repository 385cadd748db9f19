#include "rolling/accounts.hpp"

#include <algorithm>
#include <thread>
#include <utility>

#include "common/parallel.hpp"
#include "rolling/sampler.hpp"

namespace tailfolio {
namespace {

// The reads miss the cache, so they keep to one triangle of the symmetric matrix.
Fit marginal(const MixtureDistribution& all, const Indices& assets) {
  const Index count = length(assets);
  Indices order = all_indices(count);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return assets[a] < assets[b]; });
  Matrix covariance(count, count);
  for (Index b = 0; b < count; ++b) {
    const double* column = all.sigma().col(assets[order[b]]).data();
    for (Index a = 0; a <= b; ++a) {
      covariance(order[a], order[b]) = covariance(order[b], order[a]) = column[assets[order[a]]];
    }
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
  constexpr Index kGroup = 8;
  const Index count = length(mandates);
  weights.setZero(length(assets));
  std::vector<Outcome> outcomes(count);
  const std::thread::id caller = std::this_thread::get_id();
  bool is_due = true;
  const auto attend_to_caller = [&] {
    if (std::this_thread::get_id() == caller && std::exchange(is_due, false)) meanwhile();
  };
  parallel_for((count + kGroup - 1) / kGroup, true, [&](Index group) {
    attend_to_caller();
    Sampler sampler(returns, factors, model, universe.log_returns());
    Indices named;
    Selection chosen;
    Mandate part;
    for (Index k = group * kGroup; k < std::min((group + 1) * kGroup, count); ++k, ++done) {
      check_interrupt();
      named.assign(assets.begin() + starts[k], assets.begin() + starts[k + 1]);
      try {
        if (shared != nullptr && !named.empty()) {
          chosen.assets = named;  // a shared fit is of a table with no gaps
        } else {
          universe.select(returns.rows(), named, chosen);
        }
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
  attend_to_caller();
  return outcomes;
}

}  // namespace tailfolio
