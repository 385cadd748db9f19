#include "models/views.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "distributions/affine.hpp"
#include "models/axes.hpp"
#include "models/wrapper.hpp"

namespace tailfolio {
namespace {

constexpr double kDependentViews = 1e-10;

Vector stated_for(const Vector& values, const Indices& assets, const std::string& missing) {
  Vector picked = gather(values, assets);
  for (Index i = 0; i < picked.size(); ++i) {
    if (std::isnan(picked[i])) fail(Fault::kInput, asset_name(i), missing);
  }
  return picked;
}

// The views that carry any confidence, and name only these assets.
Indices live_views(const Views& views, const Indices& assets, std::vector<std::string>& notes) {
  Indices live;
  for (Index k = 0; k < views.values.size(); ++k) {
    if (views.confidences[k] == 0) continue;
    Vector others = views.portfolios.col(k);
    for (const Index i : assets) others[i] = 0;
    if (others.isZero(0)) {
      live.push_back(k);
    } else {
      notes.push_back(views.names[k] + " is left out, as it names an asset that is not in the fit");
    }
  }
  return live;
}

}  // namespace

Vector KnownMeans::at(Index row, const Indices& assets) const {
  return stated_for(means.col(entries[row]), assets, missing);
}

ModelPtr known_mean_model(ModelPtr model, KnownMeans known) {
  return wrapping_model({std::move(model)},
                        [known = std::move(known)](const Models& parts, const Window& window) {
                          const Vector mean = known.at(window.rows.back(), window.assets);
                          Fit fit = parts[0]->fit(window);
                          fit.distribution = fit.distribution->with_mean(mean);
                          return fit;
                        });
}

ModelPtr fitted_mean_model(ModelPtr model, ModelPtr source) {
  return wrapping_model(
      {std::move(model), std::move(source)}, [](const Models& parts, const Window& window) {
        Fit fit = parts[0]->fit(window);
        fit.distribution = fit.distribution->with_mean(fit_beside(*parts[1], window, fit)->mean());
        return fit;
      });
}

// With the covariance V, the views' portfolios P (one a row), S = P V P' and their errors'
// variances tau (1 / c - 1) diag(S), let A be S with its diagonal divided by the confidences c.
// Then
//   mean = prior + V P' A^-1 (values - P prior),  prior = risk_aversion V market,
//   covariance = (1 + tau) V - tau V P' A^-1 P V.
// The map sqrt(1 + tau) (I - V P' K P) gives that covariance if 2 K - K S K = r A^-1, with
// r = tau / (1 + tau). On the common axes of A and S that is one quadratic for each axis.
Posterior Views::posterior(const Distribution& law, const Indices& assets) const {
  const auto moments = law.moments(Orders::only(2));
  const auto covariances = [&](const Vector& w) -> Vector {
    moments->evaluate(w);
    return moments->gradients().col(0) / 2;
  };
  const Vector held =
      stated_for(market, assets, " has no entry in market_weights; give each asset one, or zero");
  if (held.sum() == 0) fail(Fault::kInput, "market_weights is zero for every asset in the fit");
  const Index n = length(assets);
  const double scale = std::sqrt(1 + tau);
  Posterior result{covariances(risk_aversion / held.sum() * held), Matrix::Zero(n, n), {}};
  result.map.diagonal().setConstant(scale);
  const Indices live = live_views(*this, assets, result.notes);
  const Index count = length(live);
  if (count == 0) return result;

  Matrix picks(n, count);
  Matrix spread(n, count);
  Vector surprise(count);
  for (Index k = 0; k < count; ++k) {
    const Vector pick = gather(portfolios.col(live[k]), assets);
    picks.col(k) = pick;
    spread.col(k) = covariances(pick);
    surprise[k] = values[live[k]] - pick.dot(result.mean);
  }
  Matrix s;
  multiply_transposed(picks, spread, s);
  Matrix a = s;
  const Vector volatilities = law.variances().cwiseSqrt();
  for (Index k = 0; k < count; ++k) {
    if (!(s(k, k) > kDependentViews * square(picks.col(k).cwiseAbs().dot(volatilities)))) {
      fail(Fault::kInput, names[live[k]],
           " is on a portfolio that has no risk, so its return is not in doubt; drop it");
    }
    a(k, k) /= confidences[live[k]];
  }
  if (const Index k = first_dependent_column(a, kDependentViews); k >= 0) {
    fail(Fault::kInput, names[live[k]],
         " is certain, and is a combination of other certain views; drop it, or lower its "
         "confidence");
  }

  Vector roots;
  const Matrix axes = common_axes(a, s, roots);
  const double r = tau / (1 + tau);
  Matrix responses;
  Matrix exposures;
  multiply(spread, axes, responses);
  multiply(picks, axes, exposures);
  for (Index k = 0; k < count; ++k) {
    const Vector response = responses.col(k);
    result.mean += axes.col(k).dot(surprise) * response;
    const double gain = scale * r / (1 + std::sqrt(std::max(1 - r * roots[k], 0.0)));
    for (Index j = 0; j < n; ++j) result.map.col(j) -= gain * exposures(j, k) * response;
  }
  return result;
}

ModelPtr black_litterman_model(ModelPtr model, Views views) {
  return wrapping_model(
      {std::move(model)}, [views = std::move(views)](const Models& parts, const Window& window) {
        Fit fit = parts[0]->fit(window);
        const Posterior posterior = views.posterior(*fit.distribution, window.assets);
        fit.distribution = affine_image(fit.distribution, posterior.map, posterior.mean);
        fit.notes.insert(fit.notes.end(), posterior.notes.begin(), posterior.notes.end());
        return fit;
      });
}

}  // namespace tailfolio
