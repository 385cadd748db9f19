#include "models/comfort_dcc.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "common/lanes.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

// The memories 1 / (1 - beta) that are compared run from a few rows to a quarter of the sample.
constexpr Index kMemories = 16;
constexpr double kShortestMemory = 2;
constexpr double kLongestMemoryShare = 0.25;
constexpr double kMostMovingShare = 0.95;  // alpha / (1 - beta)
constexpr double kParallelPairRows = 2e6;

using ByMemory = std::array<Lanes, kMemories / kLanes>;

// For a series y of unit variance and m[t+1] = y[t] + beta m[t], the sums of y m and of m^2.
struct PairSums {
  ByMemory products{}, squares{};
  double pairs = 0;

  void add(const Vector& y, const ByMemory& betas) {
    ByMemory m{}, ym = products, mm = squares;
    for (const double value : y) {
#pragma GCC unroll 8
      for (std::size_t k = 0; k < m.size(); ++k) {
        ym[k] += value * m[k];
        mm[k] += m[k] * m[k];
        m[k] = betas[k] * m[k] + value;
      }
    }
    products = ym;
    squares = mm;
    ++pairs;
  }
};

// The sums over the pairs of series i with each earlier residual.
PairSums sum_pairs(const Panel& series, Index i, const ByMemory& betas) {
  constexpr double kFixedPair = 1e-8;  // as the two residuals of two assets are
  const auto rows = static_cast<double>(series.rows());
  const auto u = series.column(i).array();
  PairSums sums;
  Vector y(series.rows());
  for (Index j = 1; j < i; ++j) {
    const auto v = series.column(j).array();
    const double correlation = series.column(i).dot(series.column(j)) / rows;
    y = u * v - correlation / 2 * (u * u + v * v);
    const double deviation = y.norm() / std::sqrt(rows);
    if (deviation < kFixedPair) continue;
    y *= 1 / deviation;
    sums.add(y, betas);
  }
  return sums;
}

// The parabola through values at -1, 0 and 1.
double parabola_at(const double* middle, double x) {
  return middle[0] +
         x * (middle[1] - middle[-1] + x * (middle[1] - 2 * middle[0] + middle[-1])) / 2;
}

}  // namespace

void scale_to_correlation(Matrix& moments) {
  for (Index j = 0; j < moments.cols(); ++j) {
    const double unit = 1 / std::sqrt(moments(j, j));
    moments.row(j) *= unit;
    moments.col(j) *= unit;
    moments(j, j) = 1;
  }
  mirror_lower(moments);
}

Matrix shrink_spectrum(const Matrix& correlation, Index rows) {
  Vector values;
  Matrix vectors;
  symmetric_eigen(correlation, values, vectors);
  const auto n = static_cast<double>(values.size());
  const double c = n / static_cast<double>(rows - 1);
  const double bandwidth = std::pow(c * c / n, 0.35);
  for (Index i = 0; i < values.size(); ++i) {
    // The Stieltjes transform of the inverse eigenvalues, smoothed by a Cauchy kernel.
    double real = 0, imaginary = 0;
    for (Index j = 0; j < values.size(); ++j) {
      const double gap = 1 - values[j] / values[i];
      const double kernel = 1 / (n * (square(gap) + square(bandwidth)));
      real += gap * kernel;
      imaginary += bandwidth * kernel;
    }
    vectors.col(i) *= std::sqrt(values[i] / (square(1 - c + c * real) + square(c * imaginary)));
  }
  Matrix shrunk;
  multiply(vectors, vectors.transpose(), shrunk);
  scale_to_correlation(shrunk);
  return shrunk;
}

Dcc::Dcc(const CommonScales& common, const Matrix& correlation, const Vector& weights,
         const Vector& distances)
    : common_(common), series_(common.parts()) {
  const Index rows = series_.rows();
  const Index n = correlation.rows();
  Matrix roots(rows, 2);
  for (Index t = 0; t < rows; ++t) {
    for (Index k = 0; k < 2; ++k) roots(t, k) = std::sqrt(weights[t] / common.variances()(t, k));
  }
  for (Index i = 0; i <= n; ++i) {
    auto u = series_.column(i);
    u.array() *= roots.col(i == 0 ? CommonScales::kMarket : CommonScales::kResidual).array();
    if (u.norm() > 0) u *= std::sqrt(static_cast<double>(rows)) / u.norm();
  }
  const Vector& b = common.loadings();
  const Vector& spreads = common.spreads();
  target_.setIdentity(n + 1, n + 1);
  for (Index j = 0; j < n; ++j) {
    for (Index i = j + 1; i < n; ++i) {
      target_(i + 1, j + 1) = (correlation(i, j) - b[i] * b[j]) / (spreads[i] * spreads[j]);
    }
  }
  mirror_lower(target_);
  // A row's weight falls as its distance Q grows, so weighted products answer a change of
  // correlation only in part: by E[(w Q)^2] / (N (N + 2)), where E[w Q] = N.
  const Vector lengths = weights.cwiseProduct(distances.head(rows));
  const double spread = lengths.squaredNorm() * static_cast<double>(rows) / square(lengths.sum());
  estimate(std::min(spread * static_cast<double>(n) / static_cast<double>(n + 2), 1.0));
}

// To first order, a pair's correlation r moves about its mean c as
//   r[t+1] - c = alpha y[t] + beta (r[t] - c),   y = u v - c (u^2 + v^2) / 2,
// and the expectation of y is `response` times r - c. So for each beta the composite Gaussian
// likelihood of y over all pairs of residuals is a regression with one coefficient, and inverts no
// matrix.
void Dcc::estimate(double response) {
  const auto rows = static_cast<double>(series_.rows());
  const double step = std::log(kLongestMemoryShare * rows / kShortestMemory) / (kMemories - 1);
  const auto memory = [&](double position) { return kShortestMemory * std::exp(step * position); };
  ByMemory betas{};
  for (Index k = 0; k < kMemories; ++k) {
    betas[k / kLanes][k % kLanes] = 1 - 1 / memory(static_cast<double>(k));
  }
  std::vector<PairSums> parts(series_.cols());
  const auto task = [&](Index i) {
    check_interrupt();
    parts[i] = sum_pairs(series_, i, betas);
  };
  parallel_for(series_.cols(),
               square(static_cast<double>(series_.cols())) * rows > kParallelPairRows,
               std::cref(task));

  std::array<double, kMemories> shares{}, gains{};
  for (Index k = 0; k < kMemories; ++k) {
    const double span = memory(static_cast<double>(k));
    double products = 0, squares = 0;
    for (const PairSums& part : parts) {
      // Taking c from the same rows lowers both sums, by about as much as true movement adds.
      const double lost = part.pairs * span * (1 - span / rows);
      products += part.products[k / kLanes][k % kLanes] + lost;
      squares += response * (part.squares[k / kLanes][k % kLanes] + lost * span);
    }
    const double alpha = products > 0 ? std::min(products / squares, kMostMovingShare / span) : 0;
    shares[k] = alpha * span;
    gains[k] = alpha * (2 * products - alpha * squares);
  }
  const Index best = std::max_element(gains.begin(), gains.end()) - gains.begin();
  if (!(gains[best] > 0)) return;
  double share = shares[best];
  double offset = 0;
  if (best > 0 && best < kMemories - 1) {
    const double* gain = &gains[best];
    offset = (gain[1] - gain[-1]) / (2 * (2 * gain[0] - gain[1] - gain[-1]));
    share = std::clamp(parabola_at(&shares[best], offset), 0.0, kMostMovingShare);
  }
  const double decay = 1 / memory(static_cast<double>(best) + offset);
  alpha_ = share * decay;
  beta_ = 1 - decay;
}

void Dcc::compose(const Matrix& q, Index row, Matrix& variance) const {
  const Index n = q.rows() - 1;
  const double market = std::sqrt(common_.variances()(row, CommonScales::kMarket));
  const double residual = common_.variances()(row, CommonScales::kResidual);
  // z = f x + s e, for x of unit variance and e of variance Q; m is the covariance of s e with x.
  // Each asset is then rescaled to the variance that it would have without m.
  Vector f(n), s(n), m(n);
  for (Index i = 0; i < n; ++i) {
    f[i] = market * common_.loadings()[i];
    s[i] = common_.spreads()[i] * std::sqrt(residual / q(i + 1, i + 1));
    m[i] = s[i] * q(i + 1, 0) / std::sqrt(q(0, 0));
    const double wanted = square(f[i]) + square(s[i]) * q(i + 1, i + 1);
    const double factor = std::sqrt(wanted / (wanted + 2 * f[i] * m[i]));
    for (Vector* part : {&f, &s, &m}) (*part)[i] *= factor;
  }
  variance.resize(n, n);
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < n; ++i) {
      variance(i, j) = f[i] * (f[j] + m[j]) + m[i] * f[j] + s[i] * s[j] * q(i + 1, j + 1);
    }
  }
}

Matrix Dcc::forecast() const {
  Vector weights = Vector::Zero(series_.padded_rows());
  double weight = alpha_;
  for (Index t = series_.rows() - 1; t >= 0 && weight > kEpsilon * alpha_; --t) {
    weights[t] = weight;
    weight *= beta_;
  }
  Matrix q, variance;
  series_.weighted_gram(weights, all_indices(series_.cols()), q);
  q += (1 - weights.sum()) * target_;
  compose(q, series_.rows(), variance);
  return variance;
}

void Dcc::walk(const std::function<void(Index, Matrix&)>& visit) const {
  Matrix q = target_, variance;
  Vector u(q.rows());
  for (Index t = 0; t < series_.rows(); ++t) {
    check_interrupt();
    compose(q, t, variance);
    visit(t, variance);
    for (Index i = 0; i < u.size(); ++i) u[i] = series_.padded()(t, i);
    for (Index j = 0; j < u.size(); ++j) {
      for (Index i = 0; i < u.size(); ++i) {
        q(i, j) = (1 - alpha_ - beta_) * target_(i, j) + alpha_ * u[i] * u[j] + beta_ * q(i, j);
      }
    }
  }
}

}  // namespace tailfolio
