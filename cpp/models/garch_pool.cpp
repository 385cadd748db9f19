// The priors of GarchMargins.
#include <algorithm>
#include <cmath>

#include "models/garch.hpp"

namespace tailfolio {
namespace {

constexpr double kVagueDeviation = 0.25;
constexpr double kPinningPrecision = 1e9;
constexpr double kMostPooling = 0.9;
constexpr double kPoolingSettle = 1e-3;

double middle_value(Vector values) {
  std::sort(values.data(), values.data() + values.size());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

// A prior that holds alpha, beta and fall independently.
GarchPrior round_prior(const GarchPoint& centre, double precision) {
  GarchPrior prior{centre, GarchMatrix::Zero()};
  for (int i = 2; i < kGarchSize; ++i) prior.precision(i, i) = precision;
  return prior;
}

}  // namespace

double GarchPrior::penalty(const GarchPoint& point) const {
  const GarchPoint gap = point - centre;
  return gap.dot(precision * gap) / 2;
}

void GarchPrior::add_to(const GarchPoint& point, GarchExpansion& expansion) const {
  const GarchPoint gap = point - centre;
  expansion.loss += penalty(point);
  expansion.gradient += precision * gap;
  expansion.hessian += precision;
  expansion.expected_hessian += precision;
}

GarchPrior GarchMargins::vague_prior() const {
  return round_prior(even_point(0, 0, 0.08, 0.9, leverage_), 2 / square(kVagueDeviation));
}

void GarchMargins::regularise() { priors_.assign(assets(), vague_prior()); }

double GarchMargins::ratio_variance(const RowWeights& weights, Index asset) const {
  const double share = weights.market_shares[asset];
  const double* z = residuals_.column(asset).data();
  double total = 0;
  for (Index t = 0; t < rows(); ++t) {
    total += square(weights.inverse[t] * square(z[t]) / weights.common(share, t) - 1);
  }
  return total / static_cast<double>(rows());
}

double GarchMargins::pool(const RowWeights& weights) {
  const Index n = assets();
  refine(&weights, kPoolingSettle);
  Vector own_losses(n), persistences(n);
  for (Index j = 0; j < n; ++j) {
    own_losses[j] = searches_[j].best().loss - priors_[j].penalty(point(j));
    persistences[j] = parameters_(j, 2) + parameters_(j, 3) + parameters_(j, 4);
  }
  const double alpha = middle_value(parameters_.col(2));
  const double fall = middle_value(parameters_.col(4));
  const double beta = std::max(middle_value(persistences) - alpha - fall, 0.0);
  GarchPoint centre{0, std::max(1 - alpha - beta - fall, 1e-3), alpha, beta, fall};
  for (Index j = 0; j < n; ++j) {
    centre[0] = parameters_(j, 0);
    set_point(j, centre);
  }
  priors_.assign(n, round_prior(centre, kPinningPrecision));
  refine(&weights, kPoolingSettle);

  // If all assets shared the centre, each quasi-likelihood ratio would be chi-squared once divided
  // by half the variance of the squared shocks. James and Stein shrink by the ratio of that
  // expectation to what is found.
  double found = 0;
  for (Index j = 0; j < n; ++j) {
    found += 2 * (searches_[j].best().loss - own_losses[j]) / ratio_variance(weights, j);
  }
  const auto expected = static_cast<double>((leverage_ ? 3 : 2) * (n - 1));
  const double pooling = expected < kMostPooling * found ? expected / found : kMostPooling;

  // A multiple of an asset's own information, with omega free, draws it that share of the way.
  const std::vector<GarchMatrix> all = information(weights);
  regularise();
  for (Index j = 0; j < n; ++j) {
    const GarchMatrix& own = all[j];
    priors_[j].centre = centre;
    for (int a = 2; a < kGarchSize; ++a) {
      for (int b = 2; b < kGarchSize; ++b) {
        priors_[j].precision(a, b) +=
            pooling / (1 - pooling) * (own(a, b) - own(a, 1) * own(1, b) / own(1, 1));
      }
    }
  }
  return pooling;
}

}  // namespace tailfolio
