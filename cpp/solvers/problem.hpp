#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/composite.hpp"
#include "common/term.hpp"
#include "solvers/limits.hpp"

namespace tailfolio {

struct WeightedTerm {
  double weight;  // positive
  Term term;
};

// term(w) <= limit + elasticity * (the problem's slack number `slack`, if it names one).
struct Ceiling {
  Term term;
  double limit;
  double unit;  // a typical size of the term
  std::string name;
  Index slack = -1;
  double elasticity = 0;

  bool elastic() const { return slack >= 0; }
  // By how much w breaks the limit, in units.
  double breach(const Vector& w) const { return (term.value(w) - limit) / unit; }
};

// A variable that loosens some ceilings, at a cost for each unit. It is at least `floor`.
struct Slack {
  double cost, floor;
};

// Limits on which assets are held, and how long to search for the best choice.
struct Cardinality {
  Index most = std::numeric_limits<Index>::max();
  double least_size = 0;  // of any position that is not zero
  double gap = 1e-8;
  double seconds = kInfinity;  // if infinite, the search stops after a fixed amount of work

  bool applies(Index assets) const { return most < assets || least_size > 0; }
  // The name of a limit that w breaks, or nothing.
  std::string violation(const Vector& w) const;
};

// Every optimisation over weights. With
//   risk(w)  = sum weight_k term_k(w)
//   costs(w) = linear'w + constant + ridge |w|^2 + the charges of `limits`
// it minimises one of three forms, subject to the limits, the ceilings and the holdings.
struct Problem {
  enum class Form : std::uint8_t {
    kSum,     // risk + costs - sum barrier_i log w_i + the cost of the slacks
    kRatio,   // costs / risk, where the costs are negative: minus a ratio of return to risk
    kParity,  // log(risk + costs) - sum barrier_i log w_i, where the barrier weights sum to one
  };

  Limits limits;
  Vector scales{};  // each asset's volatility or the like; zero for cash
  Form form = Form::kSum;
  std::vector<WeightedTerm> terms{};
  Vector linear{}, barrier{};  // either may be empty
  double constant = 0, ridge = 0;
  std::vector<Ceiling> ceilings{};
  std::vector<Slack> slacks{};
  Cardinality holdings{};

  Index assets() const { return limits.assets(); }
  double risk(const Vector& w) const;
  double costs(const Vector& w) const;
  double log_barrier(const Vector& w) const;  // sum barrier_i log w_i
  double slack_cost(const Vector& w) const;   // with each slack as small as it can be
  double value(const Vector& w) const;
  // The risk, and the costs without the constant and the charges. It borrows the terms.
  Sum smooth_part() const;
  // Takes the gradient of those costs from `gradient`.
  void remove_costs(const Vector& w, Vector& gradient) const;
  // The name of a constraint that w breaks, or nothing. A ceiling with a slack is never broken.
  std::string violation(const Vector& w) const;

  bool convex() const;
  bool convex_ceilings() const;
  // Whether the objective is one term and nothing else.
  bool single_term() const;
  // The same constraints, with no objective and no charges.
  Problem constraints_only() const;

  // A diversified portfolio, and the size of a term there: what tolerances are relative to.
  Vector typical_weights() const;
  double unit(const Term& term) const;
  double objective_unit() const;
  void add_ceiling(Term term, double limit, std::string name);
};

}  // namespace tailfolio
