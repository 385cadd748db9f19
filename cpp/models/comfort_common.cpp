#include "models/comfort_common.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {
namespace {

// A shock or a residual counts as at most this many standard deviations, so that one asset's bad
// tick or takeover does not pass for a crash of the market.
constexpr double kLargestShock = 8;
constexpr double kLeastResidualShare = 1e-13;

}  // namespace

CommonScales::Recursion::Recursion(Index rows, bool leverage) : fit(leverage) {
  series.reset(rows, 1);
  weights.inverse = weights.mean = Vector::Ones(rows);
  fit.restart(rows, 1);
  fit.regularise();
}

CommonScales::CommonScales(Index rows, Index assets)
    : recursions_{Recursion(rows, true), Recursion(rows, false)},
      variances_(Matrix::Ones(rows + 1, 2)),
      loadings_(assets),
      spreads_(assets) {
  parts_.reset(rows, assets + 1);
}

void CommonScales::read_state(const double* state, RowWeights& weights) {
  const Index rows = parts_.rows();
  for (const Index which : {kMarket, kResidual}) {
    auto path = variances_.col(which).head(rows);
    path = Eigen::Map<const Vector>(state + which * rows, rows).array().exp();
    (which == kMarket ? weights.market : weights.residual) = path * (1 / level(which));
  }
  weights.market_shares.resize(loadings_.size());
  for (Index i = 0; i < loadings_.size(); ++i) {
    weights.market_shares[i] = std::clamp(state[2 * rows + i], 0.0, 1.0);
  }
}

void CommonScales::write_state(double* state) const {
  const Index rows = parts_.rows();
  for (const Index which : {kMarket, kResidual}) {
    Eigen::Map<Vector>(state + which * rows, rows) = variances_.col(which).head(rows).array().log();
  }
  for (Index i = 0; i < loadings_.size(); ++i) state[2 * rows + i] = square(loadings_[i]);
}

void CommonScales::split(const Panel& shocks, const Matrix& correlation) {
  const Index n = shocks.cols();
  const double unit = 1 / std::sqrt(correlation.sum());
  direction_.setConstant(n, unit);
  auto market = parts_.column(0);
  auto size = recursions_[kResidual].series.column(0);
  market.setZero();
  size.setZero();
  for (Index i = 0; i < n; ++i) {
    parts_.column(i + 1) = shocks.column(i).cwiseMax(-kLargestShock).cwiseMin(kLargestShock);
    market += unit * parts_.column(i + 1);
  }
  for (Index i = 0; i < n; ++i) {
    loadings_[i] = unit * correlation.col(i).sum();
    spreads_[i] = std::sqrt(std::max(1 - square(loadings_[i]), kLeastResidualShare));
    auto residual = parts_.column(i + 1);
    residual = (residual - loadings_[i] * market) * (1 / spreads_[i]);
    size += residual.cwiseAbs().cwiseMin(kLargestShock);
  }
  recursions_[kMarket].series.column(0) = market;
  size *= std::sqrt(static_cast<double>(size.size())) / size.norm();
}

// k maximises the likelihood of x alone, so its weights are E[1/G | x]. Those of the whole row say
// more about the residuals than about the market, which is what a long portfolio holds.
void CommonScales::weigh_market(const Gig& law) {
  Vector& out = recursions_[kMarket].weights.inverse;
  for (Index t = 0; t < out.size(); ++t) {
    out[t] = square(parts_.column(0)[t]) / variances_(t, kMarket);
  }
  grid_.assign(out, law.chi);
  Vector logs(grid_.nodes().size());
  for (Index k = 0; k < logs.size(); ++k) {
    const Gig given{law.lambda - 0.5, law.chi + grid_.nodes()[k], law.psi};
    logs[k] = std::log(-2 * cumulants(given).mean[1]);
  }
  grid_.interpolate(logs, out);
  out = out.array().exp();
}

void CommonScales::update(const Panel& shocks, const Matrix& correlation,
                          const std::optional<Gig>& law, double settle) {
  split(shocks, correlation);
  if (law) weigh_market(*law);
  for (const Index which : {kMarket, kResidual}) {
    auto& [fit, series, weights] = recursions_[which];
    fit.assign_series(series);
    fit.refine(&weights, settle);
    fit.filter(weights, false, false);
    for (Index t = 0; t < variances_.rows(); ++t) variances_(t, which) = square(fit.scale(t, 0));
  }
  residual_level_ = level(kResidual);
  variances_.col(kResidual) *= 1 / residual_level_;
}

void CommonScales::rescale(const Panel& rows, Vector& distances) const {
  Vector market;
  rows.multiply(direction_, market);
  const double market_level = level(kMarket);
  for (Index t = 0; t < rows.rows(); ++t) {
    const double along = square(market[t]);
    distances[t] = along * market_level / variances_(t, kMarket) +
                   std::max(distances[t] - along, 0.0) / variances_(t, kResidual);
  }
}

Matrix CommonScales::parameters() const {
  Matrix parameters(2, GarchMargins::kGamma + 1);
  for (const Index which : {kMarket, kResidual}) {
    parameters.row(which) = recursions_[which].fit.parameters_in_own_unit().row(0);
  }
  for (const Index column : {1, 2}) parameters(kResidual, column) /= residual_level_;
  return parameters;
}

}  // namespace tailfolio
