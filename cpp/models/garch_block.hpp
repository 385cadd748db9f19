#pragma once

#include <array>

#include "common/lanes.hpp"
#include "common/panel.hpp"

namespace tailfolio {

// (mu, omega, alpha, beta, fall) of h[t] = omega + r e[t-1]^2 + beta h[t-1], for returns of unit
// sample variance. Without leverage r = alpha and fall = 0. With it r is 2 alpha after a gain and
// 2 fall after a loss, which is the recursion of Glosten, Jagannathan and Runkle. Either way the
// persistence is alpha + fall + beta, and the recursion starts at omega plus the persistence.
inline constexpr int kGarchSize = 5;
using GarchPoint = Eigen::Matrix<double, kGarchSize, 1>;
using GarchMatrix = Eigen::Matrix<double, kGarchSize, kGarchSize>;

// The loss, which is -2 log likelihood less a constant, and its derivatives at a point.
struct GarchExpansion {
  double loss;
  GarchPoint gradient;
  GarchMatrix hessian, expected_hessian;
};

// E[1/G] and E[G] given each row. Gaussian rows have no such weights.
struct RowWeights {
  Vector inverse, mean;
  // Empty unless there are common scales: two variances by row, and each asset's share of the
  // first.
  Vector market, residual, market_shares;

  bool scaled() const { return market.size() > 0; }
  // What the common scales multiply an asset's h by.
  template <class Share>
  Share common(Share share, Index row) const {
    return residual[row] + share * (market[row] - residual[row]);
  }
};

// The returns of up to kLanes assets, one a lane, so that their recursions advance together.
class GarchBlock {
 public:
  using Points = std::array<GarchPoint, kLanes>;
  using Expansions = std::array<GarchExpansion, kLanes>;

  // Takes the columns from `first` on, divided by `units`. Spare lanes repeat the last column.
  void assign(const Panel& centred, const Vector& units, Index first, bool leverage);
  Index rows() const { return returns_.cols(); }

  // The Gaussian loss, the sum of log h + e^2 / h with e = y - mu.
  void expand(const Points& points, Expansions& out) const;
  // Its expectation over G, the sum of log h + E[(y - mu - gamma G)^2 / G] / h, with the recursion
  // driven by e = y - mu - gamma E[G]. Common scales divide the expectation.
  // Derivatives in mu are left at zero.
  void expand(const Points& points, Lanes gamma, const RowWeights& weights, Expansions& out) const;

  // Runs the recursion, for what follows.
  void filter(const Points& points, Lanes gamma, const Vector& mean_mixing);
  // 1 / sqrt(h), one row a column, and one more for the period after the last.
  const Matrix& inverse_scales() const { return inverse_scales_; }
  // The sum of log h over the rows.
  Lanes log_variances() const { return log_variances_; }
  // The (mu, gamma) of least loss at these scales. Whatever is not free keeps its value.
  void locate(const RowWeights& weights, bool free_mu, bool free_gamma, Lanes& mu,
              Lanes& gamma) const;
  // Writes (slope y + offset) / sqrt(h) to this block's columns of `out`.
  void standardise(double slope, Lanes offset, Panel& out) const;

 private:
  // The lanes' entries of `market_shares`, or zeros.
  Lanes shares(const RowWeights& weights) const;

  Index first_ = 0;
  bool leverage_ = false;
  Matrix returns_, inverse_scales_;
  Lanes log_variances_{};
};

}  // namespace tailfolio
