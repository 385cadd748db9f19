#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "common/objective.hpp"
#include "common/panel.hpp"

namespace tailfolio {

// What a solver may assume of a function of the weights.
enum class Geometry : std::uint8_t {
  kConvex,        // smooth and convex
  kPseudoconvex,  // a Quotient: stationary points are global minima, unless a term is added
  kNonConvex,     // smooth, perhaps with a few kinks
  kScenarios,     // convex, with kinks wherever rows of a sample change places
  kRagged,        // neither smooth nor convex: nothing to optimise over
};

// A convex measure of a sample's rows. Row t loses l_t = -(centred_t + mean)'w. The measure is of
// y_t = threshold + l_t or, with `drawdown`, of y_t = threshold + d_t, d_t = max(0, d_(t-1) + l_t).
struct Scenarios {
  enum class Kind : std::uint8_t {
    kShortfall,   // the mean of the largest alpha T
    kWorst,       // the largest
    kMeanExcess,  // mean(max(y, 0))
    kRootExcess,  // mean(max(y, 0)^2)^(1/2)
    kEntropic,    // min over z > 0 of z log(mean(exp(y / z)) / alpha)
  };

  const Panel* centred;
  Vector mean;
  Kind kind = Kind::kShortfall;
  double alpha = 1;
  double threshold = 0;
  bool drawdown = false;
};

// A measure written as norm(w) + slope'w, where `norm` is convex, of degree one and never negative.
// It has a kink where the portfolio has no risk, but its square is smooth there.
struct Gauge {
  std::shared_ptr<Objective> norm;
  Vector slope;  // may be empty
};

struct Quotient;

// A function of the weights that a problem can minimise or bound, with the forms that solvers can
// use. It owns workspace, so each thread needs its own.
struct Term {
  std::shared_ptr<Objective> function;
  Geometry geometry = Geometry::kConvex;
  // An increasing function of `function` that Newton's method minimises more easily, or null.
  std::shared_ptr<Objective> for_minimum{};
  // Either of these, where it exists, describes the function of w - centre.
  std::optional<Scenarios> scenarios{};
  std::function<std::optional<Gauge>()> gauge{};
  Vector centre{};  // may be empty
  double size = 0;  // a typical value, if that at a typical portfolio would mislead
  std::function<Quotient()> quotient{};  // of a term that is kPseudoconvex

  bool convex() const { return geometry == Geometry::kConvex || geometry == Geometry::kScenarios; }
  bool smooth() const { return geometry != Geometry::kScenarios; }
  double value(const Vector& w) const { return function->value(w); }
};

// A measure written as -gain'w / risk(w), for a convex risk of degree one.
struct Quotient {
  Vector gain;
  Term risk;
};

}  // namespace tailfolio
