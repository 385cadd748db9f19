#include "solvers/shortfall.hpp"

#include <algorithm>
#include <cmath>

#include "common/linalg.hpp"
#include "common/parallel.hpp"
#include "solvers/budgeting.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/inequalities.hpp"

namespace tailfolio {
namespace {

using Eigen::ArrayXd;

constexpr int kMostIterations = 150;

// Complementary pairs, primal * dual = target, in three groups: each scenario's slack with its
// weight q; its excess loss with cap - q; and the inequalities with their multipliers.
struct Pairs {
  ArrayXd primal, dual;
};

class ShortfallSolver {
 public:
  ShortfallSolver(const ShortfallProblem& problem, const Limits& limits, const Vector& guess)
      : problem_(problem),
        program_(limits),
        sides_(program_, problem.pulls),
        x_(problem.centred),
        rows_(x_.rows()),
        n_(program_.size()),
        cap_(1 / (problem.alpha * static_cast<double>(rows_))),
        z_(program_.to_variables(guess)),
        padded_(Vector::Zero(x_.padded_rows())),
        by_asset_(x_.cols()) {
    start(guess);
  }

  Solution run() {
    Solution best;
    for (int iteration = 0, idle = 0; iteration <= kMostIterations && idle < 4; ++iteration) {
      check_interrupt();
      measure_residuals();
      guard_against_divergence();
      if (surplus() < 1e-7 * unit_) {
        Solution current = certify();
        idle = current.residual < 0.9 * best.residual ? 0 : idle + 1;
        if (current.residual < best.residual) best = std::move(current);
      }
      best.iterations = iteration;
      if (best.residual < 1e-12 || !factorise()) break;
      take_step();
    }
    if (best.weights.size() == 0) {
      const Index iterations = best.iterations;
      best = certify();
      best.iterations = iterations;
    }
    if (best.iterations < kMostIterations) best.status = Status::kStalled;
    if (best.residual <= kProof) best.status = Status::kOptimal;
    return best;
  }

 private:
  template <class Array>
  auto slack(Array& a) const {
    return a.head(rows_);
  }
  template <class Array>
  auto excess(Array& a) const {
    return a.segment(rows_, rows_);
  }
  template <class Array>
  auto side(Array& a) const {
    return a.tail(sides_.count());
  }

  void start(const Vector& guess) {
    x_.multiply(guess, returns_);
    const double root = std::sqrt(static_cast<double>(rows_));
    scales_ = x_.padded().colwise().norm() / root;
    unit_ = std::max({returns_.norm() / root, 1e-2 * guess.cwiseAbs().dot(scales_), 1e-300});
    program_.to_weights(z_, w_);
    x_.multiply(w_, returns_);
    level_ = 1.5 * unit_;
    const Index count = 2 * rows_ + sides_.count();
    at_.primal.resize(count);
    at_.dual.resize(count);
    const auto p = returns_.head(rows_).array();
    excess(at_.primal) = (-p - level_).max(0.0) + unit_ / 2;
    slack(at_.primal) = excess(at_.primal) + level_ + p;
    const double centre = 0.1 * cap_ * unit_;
    slack(at_.dual) = cap_ * excess(at_.primal) / (excess(at_.primal) + slack(at_.primal));
    excess(at_.dual) = cap_ - slack(at_.dual);
    targets_.setZero(count);
    side(targets_) = sides_.pulls();
    sides_.values(z_, side_work_);
    const double least = 0.1 / static_cast<double>(x_.cols());
    side(at_.primal) = (sides_.pulls() > 0 && side_work_.array() > 0)
                           .select(side_work_.array(), side_work_.array().max(least));
    side(at_.dual) = (sides_.pulls() + centre + unit_ * least) / side(at_.primal);
    prices_.setZero(sides_.equalities().rows());
  }

  // out = the gradient in z of -q' X w.
  void pull_back_scenarios(const Eigen::Ref<const ArrayXd>& q, Eigen::Ref<Vector> out) {
    padded_.head(rows_) = q;
    x_.multiply_transposed(padded_, by_asset_);
    for (Index k = 0; k < n_; ++k) out[k] = -program_.sign[k] * by_asset_[program_.asset[k]];
  }

  void measure_residuals() {
    program_.to_raw_weights(z_, w_);
    x_.multiply(w_, returns_);
    scenario_miss_ = excess(at_.primal) + level_ + returns_.head(rows_).array() - slack(at_.primal);
    sides_.values(z_, side_miss_);
    side_miss_.array() -= side(at_.primal);
    equality_miss_ = -sides_.equality_values();
    equality_miss_.noalias() += sides_.equalities() * z_;
  }

  void guard_against_divergence() {
    const bool barrier = problem_.pulls.maxCoeff() > 0;
    if (barrier && w_.minCoeff() >= 0 && w_.sum() > 3) {
      require_risk(w_, problem_.shortfall.evaluate(w_, gradient_), scales_);
    }
    if (!barrier && w_.lpNorm<Eigen::Infinity>() > kUnbounded) fail_unbounded();
  }

  double surplus() const { return (at_.primal * at_.dual - targets_).abs().sum(); }

  bool factorise() {
    weights_ =
        (slack(at_.primal) / slack(at_.dual) + excess(at_.primal) / excess(at_.dual)).inverse();
    normal_.resize(n_ + 1, n_ + 1);
    pull_back_scenarios(weights_, normal_.col(n_).head(n_));
    x_.weighted_gram(padded_, program_.asset, gram_);
    normal_.topLeftCorner(n_, n_) = program_.sign.asDiagonal() * gram_ * program_.sign.asDiagonal();
    normal_.row(n_).head(n_) = -normal_.col(n_).head(n_).transpose();
    normal_(n_, n_) = weights_.sum();
    side_work_ = side(at_.dual) / side(at_.primal);
    sides_.add_gram(side_work_, normal_);
    return kkt_.factorise(normal_, sides_.equalities());
  }

  // The Newton step that changes each product primal * dual by `wanted_`.
  void solve_newton() {
    drive_ = weights_ * (slack(wanted_) / slack(at_.dual) - excess(wanted_) / excess(at_.dual) -
                         scenario_miss_);
    right_.resize(n_ + 1);
    step_.dual.resize(at_.dual.size());
    step_.primal.resize(at_.dual.size());
    slack(step_.dual) = slack(at_.dual) + drive_;
    pull_back_scenarios(slack(step_.dual), right_.head(n_));
    for (Index k = 0; k < n_; ++k) {
      right_[k] =
          program_.sign[k] * problem_.mean[program_.asset[k]] - program_.cost[k] - right_[k];
    }
    right_[n_] = slack(step_.dual).sum() - 1;
    side_work_ =
        side(at_.dual) + (side(wanted_) - side(at_.dual) * side_miss_.array()) / side(at_.primal);
    sides_.add_transposed(side_work_, right_);
    right_.head(n_).noalias() += sides_.equalities().transpose() * prices_;
    price_step_ = -equality_miss_;
    kkt_.solve(right_, price_step_);

    by_asset_.setZero();
    for (Index k = 0; k < n_; ++k) by_asset_[program_.asset[k]] += program_.sign[k] * right_[k];
    x_.multiply(by_asset_, moved_);
    const auto shift = moved_.head(rows_).array() + right_[n_];
    slack(step_.dual) = drive_ - weights_ * shift;
    excess(step_.dual) = -slack(step_.dual);
    sides_.changes(right_, side_work_);
    side(step_.primal) = side_work_.array() + side_miss_.array();
    side(step_.dual) = (side(wanted_) - side(at_.dual) * side(step_.primal)) / side(at_.primal);
    const Index both = 2 * rows_;
    step_.primal.head(both) =
        (wanted_.head(both) - at_.primal.head(both) * step_.dual.head(both)) / at_.dual.head(both);
  }

  double longest_stride() const {
    const double fastest = (-step_.primal / at_.primal).max(-step_.dual / at_.dual).maxCoeff();
    return 1 / std::max(fastest, 1e-3);
  }

  // Mehrotra's predictor and corrector.
  void take_step() {
    const double before = surplus();
    wanted_ = targets_ - at_.primal * at_.dual;
    solve_newton();
    const double trial = std::min(longest_stride(), 1.0);
    const double after =
        ((at_.primal + trial * step_.primal) * (at_.dual + trial * step_.dual) - targets_)
            .abs()
            .sum();
    const double centring = std::clamp(std::pow(after / before, 3), 1e-5, 0.9);
    const double centre = centring * before / static_cast<double>(wanted_.size());
    correction_ = (trial > 0.1 ? 1 : trial) * step_.primal * step_.dual;
    // A barrier pair stays near its target: a correction larger than that would ruin it.
    for (Index k = 2 * rows_; k < targets_.size(); ++k) {
      const double most = (targets_[k] + centre) / 2;
      if (targets_[k] > 0) correction_[k] = std::clamp(correction_[k], -most, most);
    }
    wanted_ += centre - correction_;
    solve_newton();
    if (longest_stride() < 0.05) {  // jammed against the boundary: step back towards the centre
      wanted_ = targets_ - at_.primal * at_.dual + before / static_cast<double>(wanted_.size());
      solve_newton();
    }
    const double stride = std::min(1.0, (trial > 0.9 ? 0.999 : 0.98) * longest_stride());
    at_.primal += stride * step_.primal;
    at_.dual += stride * step_.dual;
    z_ += stride * right_.head(n_);
    level_ += stride * right_[n_];
    prices_ += stride * price_step_;
  }

  // Rounds the iterate to a feasible portfolio and the scenario weights to a feasible dual point.
  Solution certify() {
    Solution solution;
    Vector z = z_;
    sides_.snap(side(at_.primal), side(at_.dual) / unit_, z);
    const bool feasible = make_feasible(program_, z);
    program_.to_weights(z, solution.weights);
    const Vector& w = solution.weights;
    const auto pulls = problem_.pulls.array();
    const double risk = problem_.shortfall.evaluate(w, gradient_);
    solution.objective =
        risk + program_.cost.dot(z) - (pulls > 0).select(pulls * w.array().log(), 0).sum();

    drive_ = slack(at_.dual).min(cap_);
    const double total = drive_.sum();
    if (total > 1) {
      padded_.head(rows_) = drive_ / total;
    } else {
      padded_.head(rows_) = drive_ + (1 - total) / (cap_ - drive_).sum() * (cap_ - drive_);
    }
    x_.multiply_transposed(padded_, by_asset_);
    solution.gradient = -by_asset_ - problem_.mean;
    const double bound = sides_.dual_bound(solution.gradient, side(at_.dual), prices_, z);
    solution.lower_bound = std::min(bound, solution.objective);
    // A bound above the objective is rounding at best, so it counts against the proof too.
    solution.gap = std::abs(solution.objective - bound) / std::max(std::abs(risk), 1e-2 * unit_);
    solution.residual =
        feasible && std::isfinite(solution.objective - bound) ? *solution.gap : kInfinity;
    return solution;
  }

  const ShortfallProblem& problem_;
  Program program_;
  Inequalities sides_;
  const Panel& x_;
  Index rows_, n_;
  double cap_, unit_ = 1, level_ = 0;
  Vector z_, padded_, by_asset_, w_, returns_, moved_, gradient_, prices_, price_step_, right_;
  Vector scales_, side_miss_, side_work_, equality_miss_;
  ArrayXd targets_, wanted_, correction_, weights_, drive_, scenario_miss_;
  Pairs at_, step_;
  Matrix gram_, normal_;
  SaddleSystem kkt_;
};

}  // namespace

Solution minimise_shortfall(const ShortfallProblem& problem, const Limits& limits,
                            const Vector& guess) {
  return ShortfallSolver(problem, limits, guess).run();
}

}  // namespace tailfolio
