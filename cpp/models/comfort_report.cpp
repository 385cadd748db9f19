// What ComfortEm reports once it has run.
#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "distributions/mixture.hpp"
#include "models/comfort_em.hpp"

namespace tailfolio {
namespace {

// The part of the rows' log-likelihood that depends on the mixing law.
double mixing_log_likelihood(const Gig& law, Index assets, const Vector& distances,
                             const Vector& skew_distances) {
  double total = -static_cast<double>(distances.size()) * law.log_normaliser();
  if (skew_distances.maxCoeff() > 0) {
    for (Index t = 0; t < distances.size(); ++t) {
      total += law_given_row(law, assets, distances[t], skew_distances[t]).log_normaliser();
    }
    return total;
  }
  DistanceGrid grid;
  grid.assign(distances, law.chi);
  for (Index k = 0; k < grid.nodes().size(); ++k) {
    total += grid.weights()[k] * law_given_row(law, assets, grid.nodes()[k], 0).log_normaliser();
  }
  return total;
}

}  // namespace

Fit ComfortEm::result() const {
  const Matrix parameters = margins_.parameters_in_own_unit();
  Vector next(margins_.assets());
  for (const Index j : columns_) next[j] = margins_.scale(margins_.rows(), j);
  const Matrix variance = dcc_ ? dcc_->forecast() : correlation_;
  Matrix dispersion = next.asDiagonal() * variance * next.asDiagonal();
  mirror_lower(dispersion);
  const std::optional<Gig> law = normalised_law();
  Fit fit{
      law ? std::make_shared<MixtureDistribution>(*law, parameters.col(0), std::move(dispersion),
                                                  parameters.col(GarchMargins::kGamma))
          : std::make_shared<MixtureDistribution>(parameters.col(0), std::move(dispersion)),
      0, iterations_, converged_};
  if (mixing_ && !mixing_->caveat().empty()) fit.notes.push_back(mixing_->caveat());
  if (!converged_) {
    fit.notes.push_back(join("the Comfort fit did not converge in ", iterations_,
                             " iterations; raise max_iter, or use skewed=False if the data are "
                             "close to Gaussian"));
  }
  for (const Index j : columns_) {
    if (margins_.ends_stale(j)) {
      fit.notes.push_back(join(asset_name(j),
                               " ends on a run of equal returns (a stale price?), so Comfort may "
                               "understate its risk; drop it if it has stopped trading"));
    }
    if (margins_.converged(j)) continue;
    fit.converged = false;
    fit.notes.push_back(join("the GARCH fit of ", asset_name(j),
                             " did not converge; check its returns for bad ticks or stale prices"));
  }
  if (dcc_ && common_ && !common_->converged()) {
    fit.converged = false;
    fit.notes.emplace_back(
        "the common scales of the Comfort fit did not converge; check the returns for bad ticks or "
        "stale prices, or use correlation=\"constant\"");
  }
  return fit;
}

ComfortReport ComfortEm::report(const Indices& rows) const {
  ComfortReport report{result(),
                       margins_.parameters_in_own_unit(),
                       Matrix(length(rows), margins_.assets()),
                       correlation_,
                       {}};
  for (const Index j : columns_) report.converged.push_back(margins_.converged(j));
  if (dcc_ && common_) {
    report.common_parameters = common_->parameters();
    report.common_scales.resize(length(rows), 2);
    report.dcc_alpha = dcc_->alpha();
    report.dcc_beta = dcc_->beta();
    report.pooling = pooling_;
  }
  for (Index t = 0; t < length(rows); ++t) {
    const Index fitted = std::lower_bound(rows_.begin(), rows_.end(), rows[t]) - rows_.begin();
    for (const Index j : columns_) report.scales(t, j) = margins_.scale(fitted, j);
    for (Index k = 0; common_ && k < report.common_scales.cols(); ++k) {
      report.common_scales(t, k) = std::sqrt(common_->variances()(fitted, k));
    }
  }
  return report;
}

double ComfortEm::log_likelihood(Index assets, const Vector& distances,
                                 const Vector& skew_distances, double log_determinants,
                                 double cross_products) const {
  const auto cells = static_cast<double>(distances.size() * assets);
  const double shared = cross_products - (log_determinants + cells * std::log(2 * kPi)) / 2;
  const std::optional<Gig> law = normalised_law();
  return shared + (law ? mixing_log_likelihood(*law, assets, distances, skew_distances)
                       : -distances.sum() / 2);
}

void ComfortEm::add_likelihoods(ComfortReport& report) const {
  const Index n = margins_.assets();
  const Index rows = margins_.rows();
  const Matrix& residuals = margins_.residuals().padded();
  const Matrix& skews = margins_.skews().padded();
  Vector distances = distances_.head(rows);
  Vector skew_distances = skew_distances_.head(rows);
  Vector log_variances = 2 * margins_.log_scales();
  double log_determinants = log_variances.sum();
  double cross_products = 0;
  Matrix inverse_roots = Matrix::Ones(rows, n);  // of the diagonal of each row's variance
  if (dcc_) {
    Vector z(n), skew = Vector::Zero(n), solved;
    dcc_->walk([&](Index t, Matrix& variance) {
      for (const Index j : columns_) {
        z[j] = residuals(t, j);
        if (options_.skewed) skew[j] = skews(t, j);
        inverse_roots(t, j) = 1 / std::sqrt(variance(j, j));
        log_variances[j] += std::log(variance(j, j));
      }
      if (!cholesky(variance)) {
        fail(Fault::kConvergence, "the dynamic correlation is singular on row ", rows_[t],
             ", so it has no likelihood; drop assets that nearly duplicate others");
      }
      for (const Index j : columns_) log_determinants += 2 * std::log(variance(j, j));
      cholesky_solve(variance, solved = z);
      distances[t] = z.dot(solved);
      cross_products += skew.dot(solved);
      if (options_.skewed) cholesky_solve(variance, solved = skew);
      skew_distances[t] = skew.dot(solved);
    });
  } else {
    for (const Index j : columns_) {
      log_determinants += 2 * static_cast<double>(rows) * std::log(factor_(j, j));
    }
    if (options_.skewed) {
      Matrix products, precision;
      multiply_transposed(residuals, skews, products);
      multiply(upper_, upper_.transpose(), precision);
      cross_products = products.cwiseProduct(precision).sum();
    }
  }
  report.fit.log_likelihood =
      log_likelihood(n, distances, skew_distances, log_determinants, cross_products);

  report.log_likelihoods.resize(n);
  const auto add_margin = [&](Index j) {
    check_interrupt();
    const Vector z = margins_.residuals().column(j).cwiseProduct(inverse_roots.col(j));
    Vector skew = Vector::Zero(rows);
    if (options_.skewed) skew = margins_.skews().column(j).cwiseProduct(inverse_roots.col(j));
    report.log_likelihoods[j] =
        log_likelihood(1, z.cwiseAbs2(), skew.cwiseAbs2(), log_variances[j], z.dot(skew));
  };
  parallel_for(n, options_.skewed, std::cref(add_margin));
}

}  // namespace tailfolio
