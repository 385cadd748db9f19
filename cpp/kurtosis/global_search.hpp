#pragma once

#include <optional>
#include <string>

#include "kurtosis/certify.hpp"
#include "kurtosis/langevin.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {

struct GlobalOptions {
  LangevinOptions langevin;  // with no steps for the default number
  Index paths;               // none for a proof from a few local solves
  bool proves;
  double gap;
  // With neither limit, a proof stops after a fixed amount of work.
  std::optional<double> seconds;
  std::optional<Index> nodes;
  double memory;  // bytes
};

// The least kurtosis or squared skewness: a Langevin search, local solves, and then a proof. The
// steps of `solve` are public, so that a caller can share out the paths or keep the evidence.
class GlobalSearch final : public Strategy {
 public:
  explicit GlobalSearch(const GlobalOptions& options) : options_(options) {}

  Solution solve(const Distribution& distribution, const Mandate& mandate,
                 const Vector& warm) const override;

  // Whether a proof will be tried. Throws if only that was asked for, and it cannot be.
  bool certifies(const Distribution& distribution) const;
  // The steps of each path, and the seconds for them all.
  Index steps(const Distribution& distribution) const;
  double search_seconds(const Distribution& distribution) const;
  // The best local minimum from the paths' lowest points, one a column, and their values.
  Solution polish(const ShapeProblem& problem, const MatrixView& points, const Vector& values,
                  const Deadline& deadline) const;
  // Proves what it can of that minimum. The history is empty if no proof was tried.
  Certificate conclude(const ShapeProblem& problem, Solution best, const Deadline& deadline) const;

 private:
  std::string obstacle(const Distribution& distribution) const;

  GlobalOptions options_;
};

// Writes a proved bound into a solution, with a note unless the proof's status is "optimal".
void state_bound(Solution& solution, const std::string& status, double bound, Index nodes);

}  // namespace tailfolio
