#include "models/ghyp.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <set>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "distributions/mixture.hpp"
#include "models/cash.hpp"
#include "models/em.hpp"
#include "models/sliding_fit.hpp"
#include "models/weights.hpp"

namespace tailfolio {
namespace {

// On a short window the Gaussian limit can be a second summit of a symmetric likelihood. It is none
// if the squared Mahalanobis distances vary clearly more than a Gaussian's, whose variance is 2N.
bool settles_the_tail(const Window& window) {
  constexpr double kLeastRows = 50, kAmpleRows = 120, kAmpleRowsPerAsset = 4;
  constexpr double kMargin = 1.25;
  const double rows = effective_rows(window);
  const Index n = length(window.assets);
  const auto expected = static_cast<double>(n);
  if (rows >= std::max(kAmpleRows, kAmpleRowsPerAsset * expected)) return true;
  if (rows < kLeastRows) return false;
  Panel centred;
  Vector mean;
  centred.assign_centred(window.returns, window.rows, window.assets, mean, window.weights);
  Matrix factor = require_full_rank(centred, "GHyp");
  if (!cholesky(factor)) return false;
  Matrix upper;
  invert_transposed(factor, upper);
  Vector distances;
  centred.squared_distances(upper, Vector::Zero(n), distances);
  distances = (distances.array() - expected).square();
  return distances.dot(centred.probabilities()) > kMargin * 2 * expected;
}

// Rows that are the same become one, with the sum of their weights. A copy is no further evidence,
// and would stand in for a row that is held out.
Window without_repeats(const Window& window) {
  const auto precedes = [&](Index a, Index b) {
    for (const Index asset : window.assets) {
      const double gap =
          window.returns(window.rows[a], asset) - window.returns(window.rows[b], asset);
      if (gap != 0) return gap < 0;
    }
    return false;
  };
  const Index count = length(window.rows);
  std::set<Index, decltype(precedes)> distinct(precedes);
  Vector weights = Vector::Zero(count);
  for (Index k = 0; k < count; ++k) {
    weights[*distinct.insert(k).first] += window.weights.size() > 0 ? window.weights[k] : 1;
  }
  constexpr std::size_t kLeastRows = 4;
  if (distinct.size() < kLeastRows) {
    fail(Fault::kInput, "GHyp with shrinkage needs at least ", kLeastRows,
         " different rows, and has ", distinct.size(), "; use more rows");
  }
  return reweighted({window.returns, window.factors, window.rows, window.assets}, weights);
}

double log_likelihood(const Distribution& distribution, const Window& window) {
  Matrix points(length(window.rows), length(window.assets));
  for (Index j = 0; j < points.cols(); ++j) {
    for (Index k = 0; k < points.rows(); ++k) {
      points(k, j) = window.returns(window.rows[k], window.assets[j]);
    }
  }
  const Vector terms = dynamic_cast<const MixtureDistribution&>(distribution).log_density(points);
  return window.weights.size() > 0 ? terms.dot(window.weights) : terms.sum();
}

class GhypModel final : public Model {
 public:
  GhypModel(const EmOptions& options, std::optional<double> shrinkage)
      : options_(options), automatic_(!shrinkage), shrinkage_(shrinkage.value_or(0)) {}

  Fit fit(const Window& window) override {
    return CashSplit(window).fit([this](const Window& risky) { return fit_risky(risky); });
  }

  std::unique_ptr<Model> fresh() const override {
    return std::make_unique<GhypModel>(options_,
                                       automatic_ ? std::nullopt : std::optional(shrinkage_));
  }

  double shrinkage() const { return shrinkage_; }

 private:
  Fit fit_risky(const Window& window) {
    const Window trading = without_holidays(window);
    const Index holidays = length(window.rows) - length(trading.rows);
    const double total = total_weight(window);
    const double idle = total - total_weight(trading);
    // A share of 1 / (N + 1) makes even the NIG likelihood unbounded, and half that distorts it.
    const bool few = (holidays < 2 && idle < 2) ||
                     2 * idle * static_cast<double>(length(window.assets) + 1) < total;
    const bool keep = few || length(trading.rows) < 2;
    EmOutcome outcome = fit_freely(keep ? window : trading);
    if (keep && has_fit(outcome)) return free_result(window);
    if (keep && holidays > 0) outcome = fit_freely(trading);
    Fit fit = has_fit(outcome) ? free_result(trading) : fit_with_held_location(trading, outcome);
    if (holidays > 0) {
      fit.notes.push_back(
          join("the fit leaves out ", holidays,
               " rows of zeros (holidays?), which would draw the location onto them"));
    }
    return fit;
  }

  Fit result(const Em& em, const Window& window) const {
    Fit fit = em.result();
    fit.log_likelihood = shrinkage_ > 0 ? log_likelihood(*fit.distribution, window)
                                        : fit.log_likelihood * total_weight(window);
    return fit;
  }

  Fit free_result(const Window& window) const {
    return sliding_ ? sliding_->result() : result(*em_, window);
  }

  Em start(const EmOptions& options, const Window& window) const {
    if (shrinkage_ == 0) return {options, window};
    return {options, without_repeats(window), shrinkage_};
  }

  // The rows' weights come from a symmetric pilot fit, with a shrinkage of N / (N + T).
  double choose_shrinkage(const Window& window) const {
    const Window distinct = without_repeats(window);
    const double rows = square(distinct.weights.sum()) / distinct.weights.squaredNorm();
    const auto n = static_cast<double>(length(window.assets));
    EmOptions symmetric = options_;
    symmetric.skewed = false;
    Em pilot(symmetric, distinct, n / (n + rows));
    return has_fit(pilot.run()) ? pilot.best_shrinkage() : n / (n + rows);
  }

  static bool has_fit(EmOutcome outcome) {
    return outcome == EmOutcome::kConverged || outcome == EmOutcome::kIterationLimit;
  }

  // Skew, a free lambda and a pole each give the likelihood several summits or a ridge, where the
  // start decides the answer, and a shrunk fit has no likelihood to climb. Only the other fits may
  // start from the last window.
  bool has_one_summit() const {
    return shrinkage_ == 0 && !options_.skewed &&
           (options_.family == Family::kNig || options_.family == Family::kT);
  }

  EmOutcome fit_freely(const Window& window) {
    if (window.assets == assets_ && settles_the_tail(window)) {
      if (!sliding_)
        sliding_ = std::make_unique<SlidingFit>(options_, em_->take_rows(), em_->law());
      em_.reset();
      if (sliding_->move_to(window)) return EmOutcome::kConverged;
    }
    sliding_.reset();
    assets_.clear();
    if (automatic_) shrinkage_ = choose_shrinkage(window);
    em_ = std::make_unique<Em>(start(options_, window));
    const EmOutcome outcome = em_->run();
    if (outcome == EmOutcome::kConverged && has_one_summit()) assets_ = window.assets;
    return outcome;
  }

  // The location comes from a t fit, which is symmetric if the skew is what went wrong.
  Fit fit_with_held_location(const Window& window, EmOutcome cause) const {
    EmOptions robust = options_;
    robust.family = Family::kT;
    robust.skewed = options_.skewed && cause != EmOutcome::kSingular;
    Em guide = start(robust, window);
    const EmOutcome guided = guide.run();
    if (guided == EmOutcome::kSingular) return fit_with_held_location(window, guided);
    if (has_fit(guided)) {
      Em em = start(options_, window);
      em.hold_location(guide.location());
      if (has_fit(em.run())) {
        Fit fit = result(em, window);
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
         "many of one asset's returns are identical, or a few rows carry the weight. Drop stale "
         "rows and assets; use more rows, a longer half_life, shrinkage or skewed=False; or use "
         "the Empirical or Gaussian model");
  }

  EmOptions options_;
  bool automatic_;
  double shrinkage_;  // of the last fit, if automatic
  Indices assets_;    // of the last fit, if it can serve as a start
  // The last fit is in one of these.
  std::unique_ptr<Em> em_;
  std::unique_ptr<SlidingFit> sliding_;
};

}  // namespace

ModelPtr ghyp_model(Family family, bool skewed, Index max_iterations, double tolerance,
                    std::optional<double> shrinkage) {
  return std::make_shared<GhypModel>(EmOptions{family, skewed, max_iterations, tolerance},
                                     shrinkage);
}

std::pair<Fit, double> fit_ghyp(const Model& model, const Window& window) {
  const auto fresh = model.fresh();
  Fit fit = fresh->fit(window);
  return {std::move(fit), dynamic_cast<const GhypModel&>(*fresh).shrinkage()};
}

Window without_holidays(const Window& window) {
  Vector traded;
  const double* first = window.returns.col(window.assets.front()).data();
  for (Index k = 0; k < length(window.rows); ++k) {
    if (first[window.rows[k]] != 0) continue;  // which settles nearly every row
    const auto moved = [&](Index asset) { return window.returns(window.rows[k], asset) != 0; };
    if (std::any_of(window.assets.begin(), window.assets.end(), moved)) continue;
    if (traded.size() == 0) traded.setOnes(length(window.rows));
    traded[k] = 0;
  }
  Window trading = reweighted(window, traded);
  if (window.weights.size() == 0) trading.weights.resize(0);
  return trading;
}

}  // namespace tailfolio
