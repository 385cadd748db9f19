#pragma once

#include "common/panel.hpp"
#include "solvers/interior/block.hpp"

namespace tailfolio::interior {

// Drawdowns as variables: d_t >= 0 with dual a_t, and d_t - d_(t-1) - l_t >= 0 with dual b_t, for
// losses l. The measure of the drawdowns pulls on each with a dual q_t.
//
// Their Newton equations are tridiagonal. They are those of a random walk, with steps of precision
// b_t / slack, that is observed with the precision of everything else that pulls on d_t. So a
// Kalman filter eliminates them, and the Schur complement is the Gram matrix of its innovations,
// which stays positive semidefinite however large the precisions grow.
class Chain {
 public:
  // d_t = max(0, d_(t-1) + l_t).
  static ArrayXd drawdowns(const ArrayXd& losses);

  // Starts at `d`, which is positive, with duals that balance `q`.
  Chain(Space& space, const ArrayXd& losses, const ArrayXd& d, const ArrayXd& q);

  auto values(const Iterate& at) const { return at.slack.segment(first_, rows_); }
  auto loss_duals(const Iterate& at) const { return at.dual.segment(first_ + rows_, rows_); }

  void evaluate(const Iterate& at, const ArrayXd& losses, const Eigen::Ref<const ArrayXd>& q);
  // `weights` are the measure's: dq_t = weight_t dd_t + force_t.
  void eliminate(const Iterate& at, const ArrayXd& weights);
  // What remains of each weight once d_t is held by its floor alone, and the share of the pull on
  // d_t that is the measure's.
  const ArrayXd& leftover_weights() const { return leftover_; }
  const ArrayXd& measure_shares() const { return measure_shares_; }
  const ArrayXd& innovation_weights() const { return innovation_weights_; }
  // The innovations of the first `count` columns, which move the losses alone.
  void filter_columns(const Panel& losses, Index count, Panel& innovations) const;
  // The same, in place, for a column that holds moves of the losses and that shifts what the
  // measure sees by `shift`.
  void filter(const ArrayXd& shift, Eigen::Ref<Vector> column) const;

  // Writes the steps of d, a, b and the slacks.
  void respond(const Iterate& at, const Push& push, const ArrayXd& loss_steps,
               const ArrayXd& forces, Iterate& step);
  // Duals b with sum q_t d_t >= sum b_t l_t for any losses, close to the iterate's.
  void feasible_duals(const Iterate& at, const ArrayXd& q, Eigen::Ref<Vector> out) const;

 private:
  Index rows_, first_;
  ArrayXd primal_residuals_, dual_residuals_, inverse_values_, inverse_duals_;
  ArrayXd precisions_, variances_, keeps_, leftover_, measure_shares_, innovation_weights_;
  ArrayXd pulls_, predictions_;
};

}  // namespace tailfolio::interior
