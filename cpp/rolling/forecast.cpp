#include "rolling/forecast.hpp"

#include <cmath>
#include <limits>

#include "distributions/mixture.hpp"
#include "rolling/blocks.hpp"
#include "rolling/sampler.hpp"

namespace tailfolio {
namespace {

constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();

bool has_prices(const MatrixView& table, Index row, const Indices& columns) {
  return std::none_of(columns.begin(), columns.end(),
                      [&](Index j) { return std::isnan(table(row, j)); });
}

// A portfolio of a normal mixture is a mixture of the same kind.
double portfolio_log_density(const MixtureDistribution& law, const Vector& w, double point) {
  Vector mu(1);
  Vector gamma(1);
  Matrix sigma(1, 1);
  Matrix at(1, 1);
  mu[0] = law.mu().dot(w);
  gamma[0] = law.gamma().dot(w);
  sigma(0, 0) = 0;
  for (Index j = 0; j < w.size(); ++j) sigma(0, 0) += w[j] * law.sigma().col(j).dot(w);
  at(0, 0) = point;
  if (!(sigma(0, 0) > 0)) return kUndefined;
  const auto& mixing = law.mixing();
  return (mixing ? MixtureDistribution(*mixing, mu, sigma, gamma) : MixtureDistribution(mu, sigma))
      .log_density(at)[0];
}

// Consecutive forecasts, each fit starting from the last.
class Forecaster {
 public:
  Forecaster(const ForecastWalk& walk, Matrix& figures)
      : walk_(walk),
        figures_(figures),
        sampler_(walk.returns, walk.factors, walk.model, walk.universe.log_returns()),
        candidates_(all_indices(walk.returns.cols())),
        warm_(walk.portfolios.size()) {}

  void step(Index k, Outcome& outcome) {
    walk_.universe.select(walk_.rows[k], candidates_, chosen_);
    const Indices& assets = chosen_.assets;
    if (assets != assets_) warm_.assign(warm_.size(), Vector());
    assets_ = assets;
    Fit fit = sampler_.fit(chosen_);
    Matrix held(length(assets), length(warm_));
    for (Index p = 0; p < held.cols(); ++p) {
      const auto& [weights, strategy, mandate] = walk_.portfolios[p];
      if (!strategy) {
        held.col(p) = gather(weights.col(weights.cols() == 1 ? 0 : k), assets);
        continue;
      }
      const Solution solution =
          strategy->solve(*fit.distribution, mandate->restricted(assets, {}), warm_[p]);
      held.col(p) = warm_[p] = solution.weights;
      fit.notes.insert(fit.notes.end(), solution.notes.begin(), solution.notes.end());
    }
    const Matrix tails = forecast_tails(
        *fit.distribution, held, gather(walk_.realised.col(k), assets), walk_.alpha, fit.notes);
    std::copy_n(tails.data(), tails.size(), figures_.col(k).data());
    outcome.record(chosen_, fit, Solution::ended(Status::kOptimal));
  }

  const Selection& chosen() const { return chosen_; }

 private:
  const ForecastWalk& walk_;
  Matrix& figures_;
  Sampler sampler_;
  Indices candidates_, assets_;
  Selection chosen_;
  std::vector<Vector> warm_;
};

}  // namespace

std::pair<Indices, Matrix> forecast_rows(const MatrixView& returns, const MatrixView& factors,
                                         const Universe& universe, const Indices& due) {
  const Indices candidates = all_indices(returns.cols());
  const Indices every_factor = all_indices(factors.cols());
  Indices rows;
  Matrix realised = Matrix::Constant(returns.cols(), length(due), kUndefined);
  Selection chosen;
  const auto is_settled = [&](Index row) {
    try {
      universe.select(row, candidates, chosen);
    } catch (const Error&) {
      return true;  // the forecast will fail in the same way, and report it
    }
    if (!has_prices(returns, row, chosen.assets) || !has_prices(factors, row, every_factor)) {
      return false;
    }
    chosen.from = chosen.rows.back() + 1;
    chosen.rows = {row};
    const Matrix moves = shared_returns(returns, chosen.assets, chosen, universe.log_returns());
    for (Index j = 0; j < moves.cols(); ++j) realised(chosen.assets[j], length(rows)) = moves(0, j);
    return true;
  };
  for (Index k = 0; k < length(due); ++k) {
    check_interrupt();
    const Index stop = k + 1 < length(due) ? due[k + 1] : returns.rows();
    Index row = due[k];
    while (row < stop && !is_settled(row)) ++row;
    if (row < stop) rows.push_back(row);
  }
  return {rows, realised.leftCols(length(rows))};
}

Matrix forecast_tails(const Distribution& law, const MatrixView& portfolios, const Vector& realised,
                      double alpha, std::vector<std::string>& notes) {
  const auto* mixture = dynamic_cast<const MixtureDistribution*>(&law);
  MeasurePtr quantile = value_at_risk(alpha, true);
  MeasurePtr shortfall = expected_shortfall(alpha, true);
  if (mixture == nullptr && !shortfall->scenarios(law)) {
    quantile = modified_var(alpha, true);
    shortfall = modified_es(alpha, true, true);
    notes.emplace_back(
        "the model gives moments and no quantiles, so the forecasts are ModifiedVaR and "
        "ModifiedES");
  }
  const auto var = quantile->bind(law);
  const auto es = shortfall->bind(law);
  Matrix figures(kForecastFigures, portfolios.cols());
  Vector gradient;
  for (Index p = 0; p < portfolios.cols(); ++p) {
    const Vector w = portfolios.col(p);
    const bool is_empty = w.isZero(0);
    figures(0, p) = w.dot(realised);
    figures(1, p) = is_empty ? 0 : var->evaluate(w, gradient);
    figures(2, p) = is_empty ? 0 : es->evaluate(w, gradient);
    figures(3, p) =
        mixture != nullptr ? portfolio_log_density(*mixture, w, figures(0, p)) : kUndefined;
    if (!std::isfinite(figures(1, p) + figures(2, p))) {
      fail(Fault::kInput, "the model gives no VaR or ES for a portfolio without variance; hold at ",
           "least one risky position");
    }
    if (auto caveat = shortfall->caveat(law, w); !caveat.empty()) notes.push_back(caveat);
  }
  return figures;
}

std::vector<Outcome> ForecastWalk::run(Matrix& figures, std::atomic<Index>& done) const {
  figures.setZero(kForecastFigures * length(portfolios), length(rows));
  return run_in_blocks(length(rows), block, stop_at_failure, done,
                       [&] { return Forecaster(*this, figures); });
}

}  // namespace tailfolio
