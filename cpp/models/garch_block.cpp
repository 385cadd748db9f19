#include "models/garch_block.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace tailfolio {
namespace {

using LaneBits = std::uint64_t __attribute__((vector_size(sizeof(Lanes))));

// A sum of logarithms, kept as a product and a binary exponent.
class LogSum {
 public:
  static constexpr Index kSpan = 16;  // terms between calls of carry()

  void add(Lanes term) { product_ *= term; }
  void carry() {
    constexpr std::uint64_t kFraction = (std::uint64_t{1} << 52U) - 1;
    const auto bits = reinterpret_cast<LaneBits>(product_);
    exponent_ += (bits >> 52U) - 1023;
    product_ = reinterpret_cast<Lanes>((bits & kFraction) | std::uint64_t{1023} << 52U);
  }
  Lanes total() const {
    Lanes out{};
    for (Index k = 0; k < kLanes; ++k) {
      const auto exponent = static_cast<std::int64_t>(exponent_[k]);
      out[k] = std::log(product_[k]) + std::log(2.0) * static_cast<double>(exponent);
    }
    return out;
  }

 private:
  Lanes product_ = Lanes{} + 1;
  LaneBits exponent_{};
};

struct LaneParameters {
  explicit LaneParameters(const GarchBlock::Points& points) {
    for (Index k = 0; k < kLanes; ++k) {
      mu[k] = points[k][0];
      omega[k] = points[k][1];
      alpha[k] = points[k][2];
      beta[k] = points[k][3];
      fall[k] = points[k][4];
    }
  }
  Lanes first_variance() const { return omega + alpha + beta + fall; }

  Lanes mu{}, omega{}, alpha{}, beta{}, fall{};
};

// One pass for the loss and all its derivatives. `squares(t, e, residual, spread)` gives the
// residual that drives the recursion and the square that is divided by h. First is 0 if mu is free,
// or else 1.
template <int First, bool Leverage, class Squares>
void expand_loss(const Matrix& returns, const LaneParameters& p, const Squares& squares,
                 GarchBlock::Expansions& out) {
  constexpr int kEnd = Leverage ? kGarchSize : kGarchSize - 1;
  using Slopes = std::array<Lanes, kGarchSize>;
  const Lanes one = Lanes{} + 1;
  Lanes h = p.first_variance();
  Slopes slope{Lanes{}, one, one, one, one};  // of h
  Slopes beta_slope{};                        // of the slopes, in beta
  Lanes mu_mu{}, mu_alpha{}, mu_fall{};       // the other second derivatives of h
  Lanes ratios{}, precisions{};
  LogSum logs;
  Slopes gradient{};
  std::array<Slopes, kGarchSize> hessian{}, expected{};
  for (Index top = 0; top < returns.cols(); top += LogSum::kSpan) {
    for (Index t = top; t < std::min(top + LogSum::kSpan, returns.cols()); ++t) {
      const Lanes e = load(returns.data() + t * kLanes) - p.mu;
      Lanes residual, spread;
      squares(t, e, residual, spread);
      // The multiples of the squared residual that alpha and fall take.
      const Lanes down = residual < 0 ? 2 * one : Lanes{};
      const Lanes up = Leverage ? 2 - down : one;
      const Lanes shock = residual * residual;
      const Lanes reaction = Leverage ? up * p.alpha + down * p.fall : p.alpha;
      const Lanes precision = 1 / h;
      const Lanes ratio = spread * precision;
      const Lanes miss = 1 - ratio;
      const Lanes bend = ratio - miss;
      const Lanes pull = miss * precision;
      logs.add(h);
      ratios += ratio;
      Slopes relative;
#pragma GCC unroll 5
      for (int i = First; i < kEnd; ++i) {
        relative[i] = slope[i] * precision;
        gradient[i] += miss * relative[i];
        hessian[std::max(i, 3)][std::min(i, 3)] += pull * beta_slope[i];
        const Lanes bent = bend * relative[i];
#pragma GCC unroll 5
        for (int j = First; j <= i; ++j) {
          hessian[i][j] += bent * relative[j];
          expected[i][j] += relative[i] * relative[j];
        }
        beta_slope[i] = p.beta * beta_slope[i] + (i == 3 ? 2 * slope[i] : slope[i]);
      }
      if constexpr (First == 0) {
        const Lanes direct = 2 * e * precision;
        precisions += precision;
        gradient[0] -= direct;
        hessian[0][0] += pull * mu_mu + 2 * direct * relative[0];
        hessian[1][0] += direct * relative[1];
        hessian[2][0] += pull * mu_alpha + direct * relative[2];
        hessian[3][0] += direct * relative[3];
        mu_mu = p.beta * mu_mu + 2 * reaction;
        mu_alpha = p.beta * mu_alpha - 2 * up * e;
        slope[0] = p.alpha * mu_alpha;
        if constexpr (Leverage) {
          hessian[4][0] += pull * mu_fall + direct * relative[4];
          mu_fall = p.beta * mu_fall - 2 * down * e;
          slope[0] += p.fall * mu_fall;
        }
      }
      slope[1] = p.beta * slope[1] + 1;
      slope[2] = p.beta * slope[2] + up * shock;
      slope[3] = p.beta * slope[3] + h;
      slope[4] = p.beta * slope[4] + down * shock;
      h = p.beta * h + (reaction * shock + p.omega);
    }
    logs.carry();
  }
  hessian[0][0] += 2 * precisions;
  expected[0][0] += 2 * precisions;
  const Lanes loss = logs.total() + ratios;
  for (Index k = 0; k < kLanes; ++k) {
    out[k].loss = loss[k];
#pragma GCC unroll 5
    for (int i = 0; i < kGarchSize; ++i) {
      out[k].gradient[i] = gradient[i][k];
#pragma GCC unroll 5
      for (int j = 0; j <= i; ++j) {
        out[k].hessian(i, j) = out[k].hessian(j, i) = hessian[i][j][k];
        out[k].expected_hessian(i, j) = out[k].expected_hessian(j, i) = expected[i][j][k];
      }
    }
  }
}

}  // namespace

void GarchBlock::assign(const Panel& centred, const Vector& units, Index first, bool leverage) {
  first_ = first;
  leverage_ = leverage;
  returns_.resize(kLanes, centred.rows());
  for (Index k = 0; k < kLanes; ++k) {
    const Index asset = std::min(first + k, centred.cols() - 1);
    returns_.row(k) = centred.column(asset) * (1 / units[asset]);
  }
}

Lanes GarchBlock::shares(const RowWeights& weights) const {
  const Index count = weights.market_shares.size();
  Lanes shares{};
  for (Index k = 0; k < kLanes && first_ + k < count; ++k) {
    shares[k] = weights.market_shares[first_ + k];
  }
  return shares;
}

void GarchBlock::expand(const Points& points, Expansions& out) const {
  const auto squares = [](Index, Lanes e, Lanes& residual, Lanes& spread) {
    residual = e;
    spread = e * e;
  };
  if (leverage_) {
    expand_loss<0, true>(returns_, LaneParameters(points), squares, out);
  } else {
    expand_loss<0, false>(returns_, LaneParameters(points), squares, out);
  }
}

void GarchBlock::expand(const Points& points, Lanes gamma, const RowWeights& weights,
                        Expansions& out) const {
  const double* inverse = weights.inverse.data();
  const double* mean = weights.mean.data();
  const bool scaled = weights.scaled();
  const Lanes share = shares(weights);
  const auto symmetric = [=](Index t, Lanes e, Lanes& residual, Lanes& spread) {
    residual = e;
    spread = inverse[t] * (e * e);
  };
  const auto general = [=, &weights](Index t, Lanes e, Lanes& residual, Lanes& spread) {
    residual = e - gamma * mean[t];
    spread = inverse[t] * e * e - gamma * (e + residual);
    if (scaled) spread /= weights.common(share, t);
  };
  if (leverage_) {
    expand_loss<1, true>(returns_, LaneParameters(points), general, out);
  } else if (!scaled && sum(gamma * gamma) == 0) {
    expand_loss<1, false>(returns_, LaneParameters(points), symmetric, out);
  } else {
    expand_loss<1, false>(returns_, LaneParameters(points), general, out);
  }
}

void GarchBlock::filter(const Points& points, Lanes gamma, const Vector& mean_mixing) {
  const LaneParameters p(points);
  const Index count = rows();
  inverse_scales_.resize(kLanes, count + 1);
  double* variances = inverse_scales_.data();
  const double* returns = returns_.data();
  const Lanes after_gain = leverage_ ? 2 * p.alpha : p.alpha;
  const Lanes after_loss = leverage_ ? 2 * p.fall : p.alpha;
  Lanes h = p.first_variance();
  LogSum logs;
  for (Index t = 0; t < count; ++t) {
    store(variances + t * kLanes, h);
    logs.add(h);
    if (t % LogSum::kSpan == 0) logs.carry();
    const Lanes e = load(returns + t * kLanes) - p.mu - gamma * mean_mixing[t];
    h = p.beta * h + ((e < 0 ? after_loss : after_gain) * e * e + p.omega);
  }
  store(variances + count * kLanes, h);
  inverse_scales_ = inverse_scales_.array().rsqrt();
  log_variances_ = logs.total();
}

void GarchBlock::locate(const RowWeights& weights, bool free_mu, bool free_gamma, Lanes& mu,
                        Lanes& gamma) const {
  // Sums over the rows of each term divided by h.
  Lanes ones{}, inverses{}, means{}, returns{}, weighted_returns{};
  const Lanes share = shares(weights);
  for (Index t = 0; t < rows(); ++t) {
    const Lanes root = load(inverse_scales_.data() + t * kLanes);
    Lanes precision = root * root;
    if (weights.scaled()) precision /= weights.common(share, t);
    const Lanes y = load(returns_.data() + t * kLanes) * precision;
    ones += precision;
    inverses += weights.inverse[t] * precision;
    means += weights.mean[t] * precision;
    returns += y;
    weighted_returns += weights.inverse[t] * y;
  }
  if (free_mu && free_gamma) {
    mu = (weighted_returns * means - returns * ones) / (inverses * means - ones * ones);
  } else if (free_mu) {
    mu = (weighted_returns - gamma * ones) / inverses;
  }
  if (free_gamma) gamma = (returns - mu * ones) / means;
}

void GarchBlock::standardise(double slope, Lanes offset, Panel& out) const {
  const Index count = std::min(kLanes, out.cols() - first_);
  const Index stride = out.padded_rows();
  const Index length = rows();
  const double* returns = returns_.data();
  const double* roots = inverse_scales_.data();
  double* target = out.column(first_).data();
  for (Index t = 0; t < length; ++t) {
    const Lanes z = (slope * load(returns + t * kLanes) + offset) * load(roots + t * kLanes);
#pragma GCC unroll 8
    for (Index k = 0; k < kLanes; ++k) {
      if (k < count) target[k * stride + t] = z[k];
    }
  }
}

}  // namespace tailfolio
