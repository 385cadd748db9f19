#pragma once

#include <optional>

#include "models/mixing.hpp"
#include "models/model.hpp"

namespace tailfolio {

struct ComfortOptions {
  std::optional<Family> family;  // none for the Gaussian
  bool skewed, leverage, dynamic;
  Index max_iterations;
  double tolerance;  // on an iteration's root mean square change of the rows' log weights
};

// A fit with the path that led to its forecast, in the returns' own unit.
struct ComfortReport {
  Fit fit;
  Matrix parameters;  // one asset a row: mu, omega, alpha, beta, leverage, gamma
  Matrix scales;      // rows by assets
  Matrix correlation;
  std::vector<bool> converged;
  Indices assets{};  // those that the tables above describe: all but cash
  // Only in a dynamic fit of several assets.
  Matrix common_parameters{};  // as `parameters`, for the market and the residuals
  Matrix common_scales{};      // rows by those two
  double dcc_alpha = 0, dcc_beta = 0, pooling = 0;
  // Only if asked for, as is the joint one in `fit`: that of each asset alone.
  Vector log_likelihoods{};
};

// y[t] = mu + gamma G[t] + sqrt(G[t]) S[t] Z[t], with GARCH(1,1) or GJR scales S, Gaussian Z whose
// variance is constant or dynamic, and independent GIG variables G of mean one. The fit is the next
// period's law.
//
// Every window is fitted from the same start. The GARCH losses often have several summits, and the
// weights favour whichever is in use, so a start from the last window would change the answer.
ModelPtr comfort_model(const ComfortOptions& options);
// The likelihoods of a dynamic fit take a factorisation for each row, so they are optional.
ComfortReport fit_comfort(const ComfortOptions& options, const Window& window, bool likelihoods);

}  // namespace tailfolio
