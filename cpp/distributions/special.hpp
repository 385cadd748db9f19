#pragma once

#include <cmath>

#include "common/types.hpp"

namespace tailfolio {

inline double normal_density(double z) { return std::exp(-z * z / 2) / std::sqrt(2 * kPi); }
inline double normal_cdf(double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; }
double normal_quantile(double probability);

// log Gamma(x) and its first two derivatives, for x > 0. std::lgamma is not thread-safe.
struct LogGamma {
  double value, first, second;
};
LogGamma log_gamma(double x);

}  // namespace tailfolio
