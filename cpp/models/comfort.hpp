#pragma once

#include <optional>

#include "models/mixing.hpp"
#include "models/model.hpp"

namespace tailfolio {

struct ComfortOptions {
  std::optional<Family> family;  // none for the Gaussian
  bool skewed;
  Index max_iterations;
  double tolerance;  // on an iteration's root mean square change of the rows' log weights
};

// A fit with the path that led to its forecast, in the returns' own unit.
struct ComfortReport {
  Fit fit;
  Matrix parameters;  // one asset a row: mu, omega, alpha, beta, gamma
  Matrix scales;      // rows by assets
  Matrix correlation;
  Vector log_likelihoods;  // of each asset alone
  std::vector<bool> converged;
  Indices assets{};  // those that the tables above describe: all but cash
};

// y[t] = mu + gamma G[t] + sqrt(G[t]) S[t] Z[t], with GARCH(1,1) scales S, Gaussian Z of constant
// correlation, and independent GIG variables G of mean one. The fit is the next period's law.
//
// Every window is fitted from the same start. The GARCH losses often have several summits, and the
// weights favour whichever is in use, so a start from the last window would change the answer.
ModelPtr comfort_model(const ComfortOptions& options);
ComfortReport fit_comfort(const ComfortOptions& options, const Window& window);

}  // namespace tailfolio
