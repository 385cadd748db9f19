#include "models/comfort.hpp"

#include "common/error.hpp"
#include "models/cash.hpp"
#include "models/comfort_em.hpp"
#include "models/ghyp.hpp"

namespace tailfolio {
namespace {

class ComfortModel final : public Model {
 public:
  explicit ComfortModel(const ComfortOptions& options) : options_(options), em_(options) {}

  Fit fit(const Window& window) override {
    return CashSplit(window).fit([this](const Window& risky) {
      estimate(risky);
      return with_notes(em_.result());
    });
  }

  ComfortReport report(const Window& window, bool likelihoods) {
    const CashSplit split(window);
    ComfortReport report;
    report.fit = split.fit([&](const Window& risky) {
      estimate(risky);
      report = em_.report(risky.rows);
      if (likelihoods) em_.add_likelihoods(report);
      return with_notes(std::move(report.fit));
    });
    report.assets = split.risky();
    return report;
  }

  std::unique_ptr<Model> fresh() const override { return std::make_unique<ComfortModel>(options_); }

 private:
  void estimate(const Window& window) {
    // With one or two assets a row of zeros may well be a day of trading.
    const bool mixture = options_.family.has_value();
    const bool skip_holidays = mixture && length(window.assets) > 2;
    const Window trading = without_holidays(window);
    const bool has_holidays = length(trading.rows) < length(window.rows);
    left_out_ = skip_holidays && has_holidays;
    held_ = false;
    if (fit_freely(left_out_ ? trading : window)) return;
    if (mixture && has_holidays && !left_out_) {
      left_out_ = true;
      if (fit_freely(trading)) return;
    }
    held_ = true;
    if (mixture && fit_with_held_location(trading)) return;
    fail(Fault::kConvergence,
         "the Comfort fit collapsed: its likelihood is unbounded on these data, as when many rows "
         "or many of one asset's returns are identical, or the rows are few. Drop stale rows and "
         "assets, use more rows or skewed=False, or use the Empirical or Gaussian model");
  }

  bool fit_freely(const Window& window) { return em_.run(window) != EmOutcome::kCollapsed; }

  bool fit_with_held_location(const Window& window) {
    ComfortOptions robust = options_;
    robust.family = Family::kT;
    ComfortEm guide(robust);
    return guide.run(window) != EmOutcome::kCollapsed &&
           em_.run(window, &guide) != EmOutcome::kCollapsed;
  }

  Fit with_notes(Fit fit) const {
    if (left_out_) {
      fit.notes.emplace_back(
          "rows of zeros (holidays?) would draw the location onto them, so the Comfort fit leaves "
          "them out");
    }
    if (held_) {
      fit.notes.emplace_back(
          "this family's likelihood has a pole or cusp here, so Comfort holds the location at that "
          "of its "
          "t fit; the \"nig\" family has neither");
    }
    return fit;
  }

  ComfortOptions options_;
  ComfortEm em_;
  bool left_out_ = false, held_ = false;
};

}  // namespace

ModelPtr comfort_model(const ComfortOptions& options) {
  return std::make_shared<ComfortModel>(options);
}

ComfortReport fit_comfort(const ComfortOptions& options, const Window& window, bool likelihoods) {
  return ComfortModel(options).report(window, likelihoods);
}

}  // namespace tailfolio
