#pragma once

#include <algorithm>
#include <cstdint>

#include "common/parallel.hpp"
#include "common/types.hpp"

namespace tailfolio {

// Preconditioned conjugate gradients for A x = b, with A symmetric and known by its products.
class ConjugateGradient {
 public:
  enum class End : std::uint8_t { kConverged, kNegativeCurvature, kProductLimit };

  struct Settings {
    double reduction;  // of the energy r' M^-1 r, relative to its first value
    double floor;      // an energy that is small enough in any case
    Index max_products;
  };

  // Improves x and its residual r = A x - b together. multiply(v, out) writes A v, and
  // precondition(r, out) writes M^-1 r; it may first project r.
  template <class Multiply, class Precondition>
  End solve(Vector& x, Vector& residual, const Multiply& multiply, const Precondition& precondition,
            const Settings& settings) {
    precondition(residual, scaled_);
    direction_ = -scaled_;
    double energy = residual.dot(scaled_);
    const double goal = std::max(settings.reduction * energy, settings.floor);
    for (Index count = 0; energy > goal; ++count) {
      if (count == settings.max_products) return End::kProductLimit;
      check_interrupt();
      multiply(direction_, product_);
      const double curvature = direction_.dot(product_);
      if (!(curvature > 0)) return End::kNegativeCurvature;
      x += energy / curvature * direction_;
      residual += energy / curvature * product_;
      precondition(residual, scaled_);
      const double next = residual.dot(scaled_);
      direction_ = next / energy * direction_ - scaled_;
      energy = next;
    }
    return End::kConverged;
  }

 private:
  Vector scaled_, direction_, product_;
};

}  // namespace tailfolio
