#include "distributions/special.hpp"

#include <array>

namespace tailfolio {

double normal_quantile(double probability) {
  if (probability > 0.5) return -normal_quantile(1 - probability);
  // log Phi is concave, so Newton's method climbs to the root from this point on its left.
  double z = -std::sqrt(-2 * std::log(probability));
  for (int iteration = 0; iteration < 50; ++iteration) {
    const double cdf = normal_cdf(z);
    const double step = std::log(probability / cdf) * cdf / normal_density(z);
    z += step;
    if (std::abs(step) < 1e-9) break;
  }
  return z;
}

LogGamma log_gamma(double x) {
  LogGamma result{0, 0, 0};
  double product = 1;
  while (x < 12) {
    product *= x;
    result.first -= 1 / x;
    result.second += 1 / (x * x);
    x += 1;
  }
  // Stirling's series, with the Bernoulli numbers B_2 to B_14.
  constexpr std::array<double, 7> kBernoulli{1.0 / 6,  -1.0 / 30,     1.0 / 42, -1.0 / 30,
                                             5.0 / 66, -691.0 / 2730, 7.0 / 6};
  result.value = (x - 0.5) * std::log(x) - x + std::log(std::sqrt(2 * kPi) / product);
  result.first += std::log(x) - 0.5 / x;
  result.second += (1 + 0.5 / x) / x;
  double power = 1;
  double order = 0;
  for (const double bernoulli : kBernoulli) {
    power /= x * x;
    order += 2;
    result.value += bernoulli * power * x / (order * (order - 1));
    result.first -= bernoulli * power / order;
    result.second += bernoulli * power / x;
  }
  return result;
}

}  // namespace tailfolio
