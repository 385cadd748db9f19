#pragma once

#include <memory>
#include <string>
#include <vector>

#include "common/window.hpp"
#include "distributions/distribution.hpp"

namespace tailfolio {

struct Fit {
  DistributionPtr distribution;
  // For likelihood models.
  double log_likelihood = 0;
  Index iterations = 0;
  bool converged = true;
  std::vector<std::string> notes{};  // caveats, which Python issues as warnings
};

// An estimator. It remembers its last fit, and starts from there when the next window has the same
// assets; that changes the time taken and, within the tolerance, nothing else. Use one per thread.
class Model {
 public:
  virtual ~Model() = default;
  virtual Fit fit(const Window& window) = 0;
  // The same estimator with no memory.
  virtual std::unique_ptr<Model> fresh() const = 0;
  // Whether a fit is the window's own rows, unchanged and equally likely.
  virtual bool is_sample() const { return false; }
};

using ModelPtr = std::shared_ptr<Model>;

ModelPtr empirical_model();
// The sample mean and covariance, updated by the rows that enter and leave the window.
ModelPtr gaussian_model();

// Throws unless the centred sample has enough rows, and independent columns, for a likelihood.
// Returns its covariance.
Matrix require_full_rank(const Panel& centred, const std::string& model);

}  // namespace tailfolio
