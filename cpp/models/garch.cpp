#include "models/garch.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "common/parallel.hpp"
#include "models/model.hpp"

namespace tailfolio {
namespace {

constexpr Index kLeastGarchRows = 10;
// In a long sample with its outliers weighted down, the rungs that are left out seldom win.
constexpr Index kLongSample = 500;
constexpr Index kParallelCells = 200'000;

}  // namespace

void GarchMargins::assign(const Window& window) {
  if (length(window.rows) < kLeastGarchRows) {
    fail(Fault::kInput, "Comfort needs at least ", kLeastGarchRows,
         " rows on which prices moved, and has ", length(window.rows),
         "; use more rows, or the Gaussian or GHyp model");
  }
  centred_.assign_centred(window.returns, window.rows, window.assets, origins_);
  units_ = require_full_rank(centred_, "Comfort").diagonal().cwiseSqrt();
  restart(centred_.rows(), centred_.cols());
  fill_blocks();
}

void GarchMargins::assign_series(const Panel& series) {
  centred_ = series;
  origins_.setZero(assets());
  units_.resize(assets());
  for (Index j = 0; j < assets(); ++j) {
    units_[j] = series.column(j).norm() / std::sqrt(static_cast<double>(rows()));
  }
  fill_blocks();
}

void GarchMargins::fill_blocks() {
  blocks_.resize((assets() + kLanes - 1) / kLanes);
  for (Index b = 0; b < length(blocks_); ++b) {
    blocks_[b].assign(centred_, units_, b * kLanes, leverage_);
  }
}

void GarchMargins::restart(Index row_count, Index asset_count) {
  residuals_.reset(row_count, asset_count);
  skews_.reset(row_count, 0);
  log_scales_.resize(assets());
  searches_.resize(assets(), GarchSearch(leverage_));
  priors_.clear();
  parameters_.setZero(assets(), kGamma + 1);
  for (Index j = 0; j < assets(); ++j) set_point(j, even_point(0, 0.03, 0.05, 0.92, leverage_));
}

template <class Work>
void GarchMargins::for_each_block(Index passes, const Work& work) {
  const auto task = [&](Index b) {
    GarchBlock::Points points;
    Lanes gamma{};
    for (Index k = 0; k < kLanes; ++k) {
      const Index asset = std::min(b * kLanes + k, assets() - 1);
      points[k] = point(asset);
      gamma[k] = parameters_(asset, kGamma);
    }
    work(blocks_[b], b * kLanes, points, gamma);
  };
  parallel_for(length(blocks_), passes * rows() * assets() > kParallelCells, std::cref(task));
}

bool GarchMargins::search(const RowWeights* weights, Index passes) {
  const auto work = [&](GarchBlock& block, Index first, GarchBlock::Points& points, Lanes gamma) {
    const Index count = std::min(kLanes, assets() - first);
    GarchSearch* searches = &searches_[first];
    GarchBlock::Expansions expansions;
    while (std::any_of(searches, searches + count, std::mem_fn(&GarchSearch::running))) {
      check_interrupt();
      for (Index k = 0; k < count; ++k) points[k] = searches[k].point();
      if (weights != nullptr) {
        block.expand(points, gamma, *weights, expansions);
      } else {
        block.expand(points, expansions);
      }
      for (Index k = 0; k < count; ++k) {
        if (!searches[k].running()) continue;
        if (!priors_.empty()) priors_[first + k].add_to(points[k], expansions[k]);
        searches[k].advance(expansions[k]);
      }
    }
    for (Index k = 0; k < count; ++k) set_point(first + k, searches[k].best().point);
  };
  for_each_block(passes, work);
  return std::any_of(searches_.begin(), searches_.end(), std::mem_fn(&GarchSearch::moved));
}

std::vector<GarchMatrix> GarchMargins::information(const RowWeights& weights) {
  std::vector<GarchMatrix> all(length(blocks_) * kLanes);
  for_each_block(1, [&](GarchBlock& block, Index first, GarchBlock::Points& points, Lanes gamma) {
    GarchBlock::Expansions expansions;
    block.expand(points, gamma, weights, expansions);
    for (Index k = 0; k < kLanes; ++k) all[first + k] = expansions[k].expected_hessian;
  });
  return all;
}

void GarchMargins::refine(const RowWeights* weights, double settle) {
  for (Index j = 0; j < assets(); ++j) searches_[j].refine(point(j), rows(), settle);
  search(weights, 2);
}

bool GarchMargins::explore(const RowWeights* weights) {
  for (Index j = 0; j < assets(); ++j) {
    if (weights == nullptr) {
      searches_[j].explore(point(j), rows(), 1, true);
      continue;
    }
    // The constant h of least loss.
    const auto e = centred_.column(j).array() * (1 / units_[j]) - parameters_(j, 0);
    const double gamma = parameters_(j, kGamma);
    const double level =
        (weights->inverse.array() * e.square() + gamma * (gamma * weights->mean.array() - 2 * e))
            .mean();
    searches_[j].explore(point(j), rows(), level, rows() < kLongSample);
  }
  return search(weights, 40);
}

bool GarchMargins::revisit(const RowWeights* weights) {
  for (Index j = 0; j < assets(); ++j) searches_[j].revisit(point(j));
  return search(weights, 4);
}

void GarchMargins::filter(const RowWeights& weights, bool free_mu, bool free_gamma) {
  if (free_gamma && skews_.cols() == 0) skews_.reset(rows(), assets());
  for_each_block(1, [&](GarchBlock& block, Index first, GarchBlock::Points& points, Lanes gamma) {
    block.filter(points, gamma, weights.mean);
    Lanes mu{};
    for (Index k = 0; k < kLanes; ++k) mu[k] = points[k][0];
    block.locate(weights, free_mu, free_gamma, mu, gamma);
    block.standardise(1, -mu, residuals_);
    if (free_gamma) block.standardise(0, gamma, skews_);
    for (Index k = 0; k < std::min(kLanes, assets() - first); ++k) {
      parameters_(first + k, 0) = mu[k];
      parameters_(first + k, kGamma) = gamma[k];
      log_scales_[first + k] =
          block.log_variances()[k] / 2 + static_cast<double>(rows()) * std::log(units_[first + k]);
    }
  });
}

double GarchMargins::scale(Index row, Index asset) const {
  return units_[asset] / blocks_[asset / kLanes].inverse_scales()(asset % kLanes, row);
}

void GarchMargins::require_live_scales() const {
  for (Index asset = 0; asset < assets(); ++asset) {
    const auto returns = centred_.column(asset);
    const double least = 1e-3 * returns.cwiseAbs().mean();
    for (Index t = 2; t <= rows(); ++t) {
      if (returns[t - 1] != returns[t - 2] || scale(t, asset) > least) continue;
      fail(Fault::kConvergence, "the GARCH scale of ", asset_name(asset),
           " collapsed on a run of equal returns (a stale price?), where the likelihood is "
           "unbounded; drop the asset or those rows");
    }
  }
}

bool GarchMargins::ends_stale(Index asset) const {
  constexpr Index kStaleRows = 5;
  const auto last = centred_.column(asset).tail(kStaleRows);
  return last.minCoeff() == last.maxCoeff();
}

Matrix GarchMargins::parameters_in_own_unit() const {
  Matrix own = parameters_;
  own.col(0) = origins_ + units_.cwiseProduct(own.col(0));
  own.col(1).array() *= units_.array().square();
  own.col(kGamma).array() *= units_.array();
  for (Index j = 0; leverage_ && j < assets(); ++j) {
    own(j, 2) *= 2;
    own(j, 4) = 2 * own(j, 4) - own(j, 2);
  }
  return own;
}

}  // namespace tailfolio
