#pragma once

#include <array>
#include <optional>

#include "distributions/gig.hpp"
#include "models/distance_grid.hpp"
#include "models/garch.hpp"

namespace tailfolio {

// The two variances that all assets of a dynamic fit share. Standardised shocks z of long-run
// correlation Gamma are split as z = b x + e, where the market x = 1'z / sqrt(1' Gamma 1) has unit
// variance and the residuals e are uncorrelated with it. On each row
//   Var z = k b b' + j (Gamma - b b'),
// with k a GJR recursion on x, and j a GARCH recursion on the mean size of the residuals.
class CommonScales {
 public:
  static constexpr Index kMarket = 0, kResidual = 1;

  // Puts k and j at one.
  CommonScales(Index rows, Index assets);

  // The state is (log k, log j, b^2). Reading it also sets those parts of the weights.
  Index state_size() const { return 2 * variances_.rows() - 2 + loadings_.size(); }
  void read_state(const double* state, RowWeights& weights);
  void write_state(double* state) const;

  // Splits the shocks, and moves both recursions towards their best fit. `law` is that of G.
  void update(const Panel& shocks, const Matrix& correlation, const std::optional<Gig>& law,
              double settle);
  // Turns the rows' squared distances under Gamma into those under their own variance.
  void rescale(const Panel& rows, Vector& distances) const;

  const Vector& loadings() const { return loadings_; }  // b
  const Vector& spreads() const { return spreads_; }    // sqrt(1 - b^2)
  // x, and then each residual divided by its spread.
  const Panel& parts() const { return parts_; }
  // k and j on each row, and for the period after the last.
  const Matrix& variances() const { return variances_; }
  // Those of k and j, as GarchMargins::parameters_in_own_unit gives them.
  Matrix parameters() const;
  bool converged() const {
    return recursions_[kMarket].fit.converged(0) && recursions_[kResidual].fit.converged(0);
  }

 private:
  struct Recursion {
    Recursion(Index rows, bool leverage);
    GarchMargins fit;
    Panel series;
    RowWeights weights;
  };

  void split(const Panel& shocks, const Matrix& correlation);
  void weigh_market(const Gig& law);
  double level(Index which) const { return variances_.col(which).head(parts_.rows()).mean(); }

  std::array<Recursion, 2> recursions_;
  DistanceGrid grid_;
  Panel parts_;
  Matrix variances_;
  Vector loadings_, spreads_, direction_;
  double residual_level_ = 1;
};

}  // namespace tailfolio
