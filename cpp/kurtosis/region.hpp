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
  // The constraints that cut the simplex, each with a lower end only. A turnover limit has too many
  // faces to list, and gives, last, just those that the portfolios `near` look towards.
  std::vector<LinearLimit> faces(const Limits& limits, const std::vector<Vector>& near) const;
  // Their slacks at each vertex, one face a row.
  Matrix cuts(const std::vector<LinearLimit>& faces) const;
  // The face of a turnover limit that w looks towards.
  LinearLimit turnover_face(const Turnover& turnover, const Vector& w) const;

  Vector lower, upper;  // finite, and as tight as full investment and turnover make them
  Indices free;         // never empty
  Vector base;
  double reach;
};

}  // namespace tailfolio
