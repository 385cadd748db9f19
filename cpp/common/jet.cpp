#include "common/jet.hpp"

namespace tailfolio {

Jet Jet::apply(double f, double first, double second) const {
  return {f, first * slope, first * bend + second * slope * slope.transpose()};
}

Jet operator+(const Jet& a, const Jet& b) {
  return {a.value + b.value, a.slope + b.slope, a.bend + b.bend};
}

Jet operator*(const Jet& a, const Jet& b) {
  const Eigen::Matrix4d cross = a.slope * b.slope.transpose();
  return {a.value * b.value, a.value * b.slope + b.value * a.slope,
          a.value * b.bend + b.value * a.bend + cross + cross.transpose()};
}

Jet operator*(double a, const Jet& b) { return {a * b.value, a * b.slope, a * b.bend}; }

Jet pow(const Jet& a, double exponent) {
  const double power = exponent == 0.5 ? std::sqrt(a.value) : std::pow(a.value, exponent);
  const double first = exponent * power / a.value;
  return a.apply(power, first, (exponent - 1) * first / a.value);
}

}  // namespace tailfolio
