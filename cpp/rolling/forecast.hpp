#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "models/model.hpp"
#include "rolling/outcome.hpp"
#include "rolling/universe.hpp"
#include "strategies/strategy.hpp"

namespace tailfolio {

// The rows to forecast, and what the assets returned: one column a row, NaN outside its fit.
//
// A fit sees the dates that its assets share, so it forecasts the move from one such date to the
// next. A forecast that is `due` on another date waits for a shared one, or until the next is due.
std::pair<Indices, Matrix> forecast_rows(const MatrixView& returns, const MatrixView& factors,
                                         const Universe& universe, const Indices& due);

// One column a portfolio: its realised return, the law's VaR and ES, and the log density of that
// return, which is NaN if there is none. A law known by its moments is expanded by Cornish-Fisher.
inline constexpr Index kForecastFigures = 4;
Matrix forecast_tails(const Distribution& law, const MatrixView& portfolios, const Vector& realised,
                      double alpha, std::vector<std::string>& notes);

// Weights, in one column or one for each forecast; or else a strategy to solve on each law.
using ScoredPortfolio = std::tuple<Matrix, StrategyPtr, std::shared_ptr<Mandate>>;

struct ForecastWalk {
  const MatrixView& returns;
  const MatrixView& factors;
  const Universe& universe;
  const Model& model;
  std::vector<ScoredPortfolio> portfolios;
  Indices rows;
  const MatrixView& realised;
  double alpha;
  Index block;  // forecasts that share warm starts
  bool stop_at_failure;

  // Fills one column of `figures` a forecast, portfolio after portfolio.
  std::vector<Outcome> run(Matrix& figures, std::atomic<Index>& done) const;
};

}  // namespace tailfolio
