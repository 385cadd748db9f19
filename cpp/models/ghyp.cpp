#include "models/ghyp.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "common/error.hpp"
#include "models/em.hpp"

namespace tailfolio {
namespace {

class GhypModel final : public Model {
 public:
  explicit GhypModel(const EmOptions& options) : options_(options) {}

  Fit fit(const Window& window) override {
    const Window trading = without_holidays(window);
    const Index holidays = length(window.rows) - length(trading.rows);
    // A share of 1 / (N + 1) makes even the NIG likelihood unbounded, and half that distorts it.
    const bool few =
        holidays < 2 || 2 * holidays * (length(window.assets) + 1) < length(window.rows);
    const bool keep = few || length(trading.rows) < 2;
    std::optional<Fit> fit = fit_freely(keep ? window : trading);
    if (fit && keep) return *fit;
    if (!fit && keep && holidays > 0) fit = fit_freely(trading);
    if (!fit) fit = fit_with_held_location(trading);
    if (holidays > 0) {
      fit->notes.push_back(join("the fit leaves out ", holidays,
                                " rows of zeros (holidays?), which "
                                "would draw the location onto them"));
    }
    return *fit;
  }

  std::unique_ptr<Model> fresh() const override { return std::make_unique<GhypModel>(options_); }

 private:
  // Nothing if the fit collapses.
  std::optional<Fit> fit_freely(const Window& window) {
    if (em_ && window.assets == assets_ && length(window.rows) >= length(assets_) + 2) {
      em_->move_to(window);
      if (em_->run() == EmOutcome::kConverged) return em_->result();
    }
    assets_.clear();
    em_.emplace(options_, window);
    const EmOutcome outcome = em_->run();
    if (outcome == EmOutcome::kCollapsed) return std::nullopt;
    if (outcome == EmOutcome::kConverged) assets_ = window.assets;
    return em_->result();
  }

  Fit fit_with_held_location(const Window& window) const {
    EmOptions robust = options_;
    robust.family = Family::kT;
    Em guide(robust, window);
    if (guide.run() != EmOutcome::kCollapsed) {
      Em em(options_, window);
      em.hold_location(guide.location());
      if (em.run() != EmOutcome::kCollapsed) {
        Fit fit = em.result();
        fit.notes.emplace_back(
            "this family's likelihood is unbounded here, so the location is held at that of a t "
            "fit; the \"nig\" family has no such pole");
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
  std::optional<Em> em_;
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
