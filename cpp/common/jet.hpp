#pragma once

#include <cmath>

#include "common/types.hpp"

namespace tailfolio {

// A number with its gradient and Hessian in four variables. Formulas written on jets give exact
// derivatives.
struct Jet {
  double value = 0;
  Eigen::Vector4d slope = Eigen::Vector4d::Zero();
  Eigen::Matrix4d bend = Eigen::Matrix4d::Zero();

  static Jet variable(Index which, double value) {
    Jet jet{value};
    jet.slope[which] = 1;
    return jet;
  }

  // f(this), given f and its first two derivatives at `value`.
  Jet apply(double f, double first, double second) const;
};

Jet operator+(const Jet& a, const Jet& b);
Jet operator*(const Jet& a, const Jet& b);
Jet operator*(double a, const Jet& b);
Jet pow(const Jet& a, double exponent);

inline Jet operator+(Jet a, double b) {
  a.value += b;
  return a;
}
inline Jet operator-(const Jet& a, double b) { return a + -b; }
inline Jet operator-(const Jet& a) { return -1.0 * a; }
inline Jet operator-(const Jet& a, const Jet& b) { return a + -b; }
inline Jet operator/(const Jet& a, const Jet& b) { return a * pow(b, -1); }
inline Jet sqrt(const Jet& a) { return pow(a, 0.5); }

}  // namespace tailfolio
