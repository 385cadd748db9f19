#pragma once

#include <cstdint>
#include <vector>

#include "common/deadline.hpp"
#include "solvers/solve.hpp"

namespace tailfolio {

// What has been decided about an asset. kHeld counts as a name; with a least position it is long,
// and kShort is its mirror image.
enum class Choice : std::uint8_t { kOpen, kOut, kHeld, kShort };
using Choices = std::vector<Choice>;

// The continuous problems of a search over holdings, and the effort that they have cost.
class Selection {
 public:
  Selection(const Problem& problem, const SumSolver& custom);

  const Problem& problem() const { return problem_; }
  // What the bounds decide by themselves.
  const Choices& root() const { return root_; }
  bool allows(Index asset, Choice choice) const;
  // How an asset with this weight is held.
  Choice holding(double weight) const;
  // The choices that w makes.
  Choices support(const Vector& w) const;

  // The relaxation under these choices, or its limits alone. They are infeasible if null.
  const Limits* limits(const Choices& choices);
  Solution solve(const Choices& choices, const Vector& guess);

  // Whether this share of the time, or else of the fixed amount of work, has been used.
  bool spent(double share = 1) const;
  Index iterations() const { return iterations_; }

 private:
  void count_work(const Solution& solution);

  const Problem& problem_;
  const SumSolver& custom_;
  Problem relaxed_;
  Vector lower_, upper_;
  Choices root_;
  Deadline deadline_{problem_.holdings.seconds};
  double work_ = 0, allowed_work_;
  Index iterations_ = 0;
};

// Holdings near the relaxation's answer: drops the smallest positions a few at a time, and then
// swaps in assets whose prices promise a gain. The result may be infeasible.
Solution round_holdings(Selection& selection, const Solution& relaxed);

}  // namespace tailfolio
