#include "models/ghyp.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "models/cash.hpp"
#include "models/em.hpp"

namespace tailfolio {
namespace {

// On a short window the Gaussian limit can be a second summit of a symmetric likelihood. It is none
// if the squared Mahalanobis distances vary clearly more than a Gaussian's, whose variance is 2N.
bool settles_the_tail(const Window& window) {
  constexpr Index kLeastRows = 50, kAmpleRows = 120, kAmpleRowsPerAsset = 4;
  constexpr double kMargin = 1.25;
  const Index rows = length(window.rows);
  const Index n = length(window.assets);
  if (rows >= std::max(kAmpleRows, kAmpleRowsPerAsset * n)) return true;
  if (rows < kLeastRows) return false;
  Panel centred;
  Vector mean;
  centred.assign_centred(window.returns, window.rows, window.assets, mean);
  Matrix factor = require_full_rank(centred, "GHyp");
  if (!cholesky(factor)) return false;
  Matrix upper;
  invert_transposed(factor, upper);
  Vector distances;
  centred.squared_distances(upper, Vector::Zero(n), distances);
  const auto expected = static_cast<double>(n);
  return (distances.head(rows).array() - expected).square().mean() > kMargin * 2 * expected;
}

class GhypModel final : public Model {
 public:
  explicit GhypModel(const EmOptions& options) : options_(options) {}

  Fit fit(const Window& window) override {
    return CashSplit(window).fit([this](const Window& risky) { return fit_risky(risky); });
  }

  std::unique_ptr<Model> fresh() const override { return std::make_unique<GhypModel>(options_); }

 private:
  Fit fit_risky(const Window& window) {
    const Window trading = without_holidays(window);
    const Index holidays = length(window.rows) - length(trading.rows);
    // A share of 1 / (N + 1) makes even the NIG likelihood unbounded, and half that distorts it.
    const bool few =
        holidays < 2 || 2 * holidays * (length(window.assets) + 1) < length(window.rows);
    const bool keep = few || length(trading.rows) < 2;
    EmOutcome outcome = fit_freely(keep ? window : trading);
    if (keep && has_fit(outcome)) return em_->result();
    if (keep && holidays > 0) outcome = fit_freely(trading);
    Fit fit = has_fit(outcome) ? em_->result() : fit_with_held_location(trading, outcome);
    if (holidays > 0) {
      fit.notes.push_back(
          join("the fit leaves out ", holidays,
               " rows of zeros (holidays?), which would draw the location onto them"));
    }
    return fit;
  }

  static bool has_fit(EmOutcome outcome) {
    return outcome == EmOutcome::kConverged || outcome == EmOutcome::kIterationLimit;
  }

  // Skew, a free lambda and a pole each give the likelihood several summits or a ridge, where the
  // start decides the answer. Only the other fits may start from the last window.
  bool has_one_summit() const {
    return !options_.skewed && (options_.family == Family::kNig || options_.family == Family::kT);
  }

  EmOutcome fit_freely(const Window& window) {
    if (em_ && window.assets == assets_ && settles_the_tail(window)) {
      em_->move_to(window);
      if (em_->run() == EmOutcome::kConverged) return EmOutcome::kConverged;
    }
    assets_.clear();
    em_ = std::make_unique<Em>(options_, window);
    const EmOutcome outcome = em_->run();
    if (outcome == EmOutcome::kConverged && has_one_summit()) assets_ = window.assets;
    return outcome;
  }

  // The location comes from a t fit, which is symmetric if the skew is what went wrong.
  Fit fit_with_held_location(const Window& window, EmOutcome cause) const {
    EmOptions robust = options_;
    robust.family = Family::kT;
    robust.skewed = options_.skewed && cause != EmOutcome::kSingular;
    Em guide(robust, window);
    const EmOutcome guided = guide.run();
    if (guided == EmOutcome::kSingular) return fit_with_held_location(window, guided);
    if (has_fit(guided)) {
      Em em(options_, window);
      em.hold_location(guide.location());
      if (has_fit(em.run())) {
        Fit fit = em.result();
        fit.converged = fit.converged && cause != EmOutcome::kSingular;
        fit.notes.emplace_back(
            cause == EmOutcome::kSingular
                ? "the skewed GHyp fit did not converge: its likelihood rises towards a singular "
                  "Sigma, as is common when rows are few, so the location is held at that of a "
                  "symmetric t fit; use more rows, fewer assets or skewed=False"
                : "this family's likelihood is unbounded here, so the location is held at that of "
                  "a t fit; the \"nig\" family has no such pole");
        return fit;
      }
    }
    fail(Fault::kConvergence,
         "the GHyp fit collapsed: its likelihood is unbounded on these data, as when many rows or "
         "many of one asset's returns are identical, or the rows are few. Drop stale rows and "
         "assets, use more rows or skewed=False, or use the Empirical or Gaussian model");
  }

  EmOptions options_;
  Indices assets_;  // of the last fit, if it can serve as a start
  std::unique_ptr<Em> em_;
};

}  // namespace

ModelPtr ghyp_model(Family family, bool skewed, Index max_iterations, double tolerance) {
  return std::make_shared<GhypModel>(EmOptions{family, skewed, max_iterations, tolerance});
}

Window without_holidays(const Window& window) {
  Window trading{window.returns, window.factors, {}, window.assets};
  for (const Index t : window.rows) {
    const auto moved = [&](Index asset) { return window.returns(t, asset) != 0; };
    if (std::any_of(window.assets.begin(), window.assets.end(), moved)) trading.rows.push_back(t);
  }
  return trading;
}

}  // namespace tailfolio
