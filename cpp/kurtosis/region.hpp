#pragma once

#include <vector>

#include "solvers/limits.hpp"

namespace tailfolio {

// A box and a simplex that both hold every feasible portfolio.
struct Region {
  // The limits must be feasible. Throws if they leave a weight unbounded.
  explicit Region(const Limits& limits);

  Index corners() const { return length(free); }
  // One a column: base + reach * e_i for each free asset i.
  Matrix vertices() const;
  // The constraints that cut the simplex, one a row, as their slack at each vertex. A turnover
  // limit has too many faces to list, and gives just those that the portfolios `near` look towards.
  Matrix cuts(const Limits& limits, const std::vector<Vector>& near) const;

  Vector lower, upper;  // finite, and as tight as full investment and turnover make them
  Indices free;         // never empty
  Vector base;
  double reach;
};

}  // namespace tailfolio
