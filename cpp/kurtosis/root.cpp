#include "kurtosis/root.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "distributions/empirical.hpp"
#include "solvers/feasibility.hpp"

namespace tailfolio {
namespace {

// The fourth comoments of the region's vertices. Each is base + reach * e_i, so an entry is a sum
// over which of its four arguments take the base.
Vector comoments_of_vertices(const Vector& packed, const Monomials& of_assets, const Region& region,
                             const Monomials& of_vertices) {
  constexpr unsigned kNoBase = 15;
  const bool shifted = !region.base.isZero(0);
  std::array<Vector, 4> with_base;  // by the degree left
  const auto form = [&](int degree) -> const Vector& {
    return degree == 4 ? packed : with_base[degree];
  };
  for (int degree = 3; degree >= 0 && shifted; --degree) {
    with_base[degree].setZero(of_assets.count(degree));
    for (Index i = 0; i < of_assets.variables(); ++i) {
      const std::int32_t* places = of_assets.times(degree, i);
      for (Index m = 0; m < of_assets.count(degree); ++m) {
        with_base[degree][m] += region.base[i] * form(degree + 1)[places[m]];
      }
    }
  }
  Vector result = Vector::Zero(of_vertices.count(4));
  for (Index m = 0; m < result.size(); ++m) {
    if (m % 65536 == 0) check_interrupt();
    for (unsigned choice = shifted ? 0 : kNoBase; choice <= kNoBase; ++choice) {
      int degree = 0;
      Index place = 0;
      double weight = 1;
      for (unsigned k = 0; k < 4; ++k) {
        if (((choice >> k) & 1U) == 0) continue;
        place = of_assets.times(degree++, region.free[of_vertices.factors(4, m)[k]])[place];
        weight *= region.reach;
      }
      result[m] += weight * form(degree)[place];
    }
  }
  return result;
}

// The error in a coefficient, relative to the largest it could be: that of the comoments' own
// sums, and eight roundings for each split.
double relative_rounding(const Distribution& distribution, Index corners) {
  constexpr Index kModelRoundings = 20000;
  const auto* sample = dynamic_cast<const EmpiricalDistribution*>(&distribution);
  const Index periods = sample != nullptr ? sample->centred().rows() : 0;
  return kEpsilon * static_cast<double>(kModelRoundings + periods + 8 * deepest_split(corners));
}

}  // namespace

Root::Root(const ShapeProblem& problem, const Solution& best)
    : limits_(problem.limits()),
      region_(problem.region()),
      monomials_(region_.corners(), 4),
      near_{best.weights},
      fourth_{&monomials_, {}, region_.vertices(), {}, {}} {
  const Distribution& distribution = problem.distribution();
  const Vector& volatilities = problem.volatilities();
  const Index assets = distribution.assets();
  const Index n = region_.corners();
  std::optional<Monomials> with_pinned;
  const Monomials& of_assets = n == assets ? monomials_ : with_pinned.emplace(assets, 4);
  Vector packed(of_assets.count(4));
  distribution.fill_comoments(4, packed.data());
  fourth_.coefficients = comoments_of_vertices(packed, of_assets, region_, monomials_);

  // By Hoelder's inequality no standardised comoment exceeds the largest kurtosis.
  double largest = 0;
  for (Index i = 0; i < assets; ++i) {
    const double own = packed[of_assets.quartic(i, i, i, i)];
    if (volatilities[i] > 0) largest = std::max(largest, own / std::pow(volatilities[i], 4));
  }
  const double allowance = relative_rounding(distribution, n) * (largest + best.objective);

  Matrix half;
  multiply(distribution.moment_hessian(Vector::Zero(assets), 2), fourth_.vertices, half);
  multiply_transposed(fourth_.vertices, half, fourth_.covariance);
  fourth_.covariance /= 2;
  mirror_lower(fourth_.covariance);
  const Vector gross = region_.base.cwiseAbs().dot(volatilities) +
                       std::abs(region_.reach) * gather(volatilities, region_.free).array();
  units_ =
      fourth_.covariance.diagonal().cwiseMax(1e-4 * gross.cwiseAbs2()).cwiseSqrt().cwiseInverse();
  for (Index k = 0; k < n; ++k) {
    fourth_.vertices.col(k) *= units_[k];
    fourth_.covariance.col(k).array() *= units_[k] * units_.array();
  }
  set_cuts();
  for (Index m = 0; m < monomials_.count(4); ++m) {
    const auto [i, j, k, l] = monomials_.factors(4, m);
    double& coefficient = fourth_.coefficients[m];
    coefficient -= allowance * gross[i] * gross[j] * gross[k] * gross[l];
    coefficient *= units_[i] * units_[j] * units_[k] * units_[l];
  }
}

Cell Root::at_level(double level) const {
  Cell cell = fourth_;
  const Matrix& c = cell.covariance;
  for (Index m = 0; m < monomials_.count(4); ++m) {
    const auto [i, j, k, l] = monomials_.factors(4, m);
    cell.coefficients[m] -= level / 3 * (c(i, j) * c(k, l) + c(i, k) * c(j, l) + c(i, l) * c(j, k));
  }
  return cell;
}

void Root::set_cuts() {
  faces_ = region_.faces(limits_, near_);
  fourth_.cuts = region_.cuts(faces_);
  for (Index r = 0; r < length(faces_); ++r) {
    auto row = fourth_.cuts.row(r);
    for (Index k = 0; k < units_.size(); ++k) row[k] *= units_[k];
    row /= row.cwiseAbs().maxCoeff();
  }
}

bool Root::cut_off(const Vector& w) {
  constexpr Index kMostFaces = 200;
  const Turnover& turnover = limits_.turnover;
  if (!turnover.applies() || length(near_) >= kMostFaces) return false;
  const double excess = turnover.traded(w) - turnover.limit;
  if (!(excess > kFeasibility)) return false;
  for (const Vector& earlier : near_) {
    const LinearLimit face = region_.turnover_face(turnover, earlier);
    if (face.lower - face.coefficients.dot(w) > excess / 2) return false;
  }
  near_.push_back(w);
  set_cuts();
  return true;
}

bool Root::cut_binds(const Vector& w) const {
  constexpr double kBinding = 1e-7;
  return std::any_of(faces_.begin(), faces_.end(), [&](const LinearLimit& face) {
    const Vector& row = face.coefficients;
    return row.dot(w) - face.lower < kBinding * row.lpNorm<Eigen::Infinity>();
  });
}

}  // namespace tailfolio
