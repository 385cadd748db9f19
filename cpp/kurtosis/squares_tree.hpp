#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "kurtosis/factor_fit.hpp"
#include "kurtosis/root.hpp"
#include "kurtosis/tree.hpp"

namespace tailfolio {

// A proof in progress by fitted squares. It works on one cell at a time, with the threads inside
// the fit. Where that stalls the ranks grow, and where that is no use the cell is split.
class SquaresTree {
 public:
  // The root is borrowed, and gains the faces of a turnover limit that the fit needs.
  SquaresTree(Root& root, const FactorFit::Settings& settings);

  // Goes on for about this much work, but pauses every few iterations, so that `raise` sees them.
  // At each stall, and ever more rarely between them, the pause is a challenge, in case the weak
  // point leads to a lower minimum.
  Verdict advance(double work, Budget& budget);

  // After a challenge: the portfolio in question.
  const Vector& witness() const { return witness_; }
  Proof& proof() { return proof_; }
  // If the unfinished fit on the root proves more than `bound`, raises that and gives the proof.
  std::optional<Proof> raise(double& bound) const;

 private:
  bool enter_cell(Budget& budget);
  void load_cell();
  Vector weak_point() const;
  void split();

  Root& root_;
  FactorFit::Settings settings_;
  std::vector<OpenCell> open_{OpenCell{}};
  Cell cell_{};  // the last of those
  std::unique_ptr<FactorFit> fit_;
  Proof proof_;
  Vector witness_;
  double credit_;
  Index iterations_ = 0, next_challenge_ = 64;
};

}  // namespace tailfolio
