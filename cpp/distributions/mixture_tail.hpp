#pragma once

#include <optional>

#include "distributions/gig.hpp"

namespace tailfolio {

// A function of the skew r, with its first two derivatives.
struct SkewProfile {
  double value, first, second;
};

// The lower tail of r G + sqrt(G) Z. Every portfolio of a normal mixture is a shifted and scaled
// copy of this variable, so one-dimensional integrals over G serve all assets at once.
class MixtureTail {
 public:
  // Without a mixing law G = 1. `power` is the highest power of G to be integrated: 0 for
  // quantiles alone, 1/2 for the shortfall at r = 0, and otherwise 1.
  MixtureTail(const std::optional<Gig>& mixing, double alpha, double power);

  SkewProfile quantile(double skew);
  SkewProfile expected_shortfall(double skew);

 private:
  // Moves quantile_ to the root, and leaves the terms of the integrals there.
  void locate(double skew);
  void solve(double skew);

  std::optional<Gig> mixing_;
  double alpha_, power_;
  double sharpness_ = 16;
  GigRule rule_;
  double quantile_;
  Vector z_, cdf_terms_, density_terms_;
};

}  // namespace tailfolio
