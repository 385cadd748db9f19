#include "solvers/minimise.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"
#include "common/parallel.hpp"
#include "solvers/conflict.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/kkt.hpp"
#include "solvers/matrix_free.hpp"
#include "solvers/quadratic.hpp"

namespace tailfolio {
namespace {

constexpr Index kAlwaysDense = 32;  // up to this many variables, every step sees them all
constexpr Index kMatrixFree = 128;  // beyond this many in a step, products beat factorising
// Where the objective's size vanishes but its slope does not, the slope sets the scale.
constexpr double kSlopeShare = 1e-4;
constexpr double kValueNoise = 1e-11, kHedgeNoise = 1e-7;

class Minimiser {
 public:
  Minimiser(Objective& objective, const Program& program, const Vector& start,
            const MinimiseOptions& options)
      : objective_(objective),
        program_(program),
        options_(options),
        z_(program.to_variables(start)),
        multipliers_(Vector::Zero(program.rows.rows())),
        chosen_(program.size(), false),
        matrix_free_chances_(program.split ? 0 : 3) {
    value_ = evaluate(z_);
    if (!std::isfinite(value_)) {
      fail(Fault::kConvergence,
           "the objective is not defined at the starting portfolio, which "
           "has no risk; drop the assets that offset each other exactly");
    }
    // A minimum of zero is measured against where the search began.
    least_scale_ = std::max(1e-6 * magnitude(), 1e-300);
  }

  Solution run() {
    Solution solution;
    double best = kInfinity;
    int idle = 0;
    for (; solution.iterations < options_.max_iterations; ++solution.iterations) {
      check_interrupt();
      solution.residual = measure_violations();
      if (solution.residual <= options_.tolerance) break;
      const bool widened = choose_variables(solution.iterations == 0, idle > 0 || !progressed_);
      const bool creeping = !progressed_ && !widened && solution.residual > best / 2;
      idle = creeping ? idle + 1 : 0;
      if (idle > 2) {
        solution.status = Status::kStalled;
        break;
      }
      best = progressed_ ? kInfinity : std::min(best, solution.residual);
      find_step();
      search_line();
    }
    solution.residual = measure_violations();
    if (solution.residual <= std::max(kProof, options_.tolerance)) solution.status = Status::kLocal;
    solution.weights = w_;
    solution.objective = value_;
    solution.prices.gradient = solution.gradient = weight_gradient_;
    program_.price(multipliers_, solution.prices);
    return solution;
  }

 private:
  double evaluate(const Vector& z) {
    program_.to_weights(z, w_);
    const double value = objective_.evaluate(w_, weight_gradient_) + program_.charge(z);
    program_.pull_back(weight_gradient_, gradient_);
    return weight_gradient_.allFinite() ? value : kInfinity;
  }

  double magnitude() const {
    double slope = weight_gradient_.lpNorm<Eigen::Infinity>();
    if (slope == 0) slope = gradient_.lpNorm<Eigen::Infinity>();
    const double linear = options_.linear.size() > 0 ? options_.linear.dot(w_) : 0;
    return std::max({std::abs(value_), weight_gradient_.cwiseProduct(w_).lpNorm<1>(),
                     kSlopeShare * slope, std::abs(linear)});
  }

  // Fills the gains, and returns the relative KKT residual.
  double measure_violations() {
    scale_ = std::max(magnitude(), least_scale_);
    if (!multipliers_.allFinite()) multipliers_.setZero();
    gains_ = gradient_;
    activity_.noalias() = program_.rows * z_;
    return kkt_error(program_, z_, activity_, multipliers_, gains_) / scale_;
  }

  // Picks the variables of the next step, and says whether any is new. Without progress the set
  // only grows, which must end at a degenerate vertex too.
  bool choose_variables(bool unpriced, bool keep) {
    working_.clear();
    candidates_.clear();
    for (Index k = 0; k < z_.size(); ++k) {
      const bool inside = z_[k] > program_.lower[k] && z_[k] < program_.upper[k];
      if (inside || z_.size() <= kAlwaysDense || (keep && chosen_[k])) {
        working_.push_back(k);
      } else if (unpriced || gains_[k] > 0) {
        candidates_.push_back(k);
      }
    }
    // A step that moved many variables from bound to bound earns a wider look too.
    const Index moved = (step_.array() != 0).count();
    const Index extra = std::min(length(candidates_), 16 + std::max(length(working_), moved));
    std::partial_sort(candidates_.begin(), candidates_.begin() + extra, candidates_.end(),
                      [&](Index a, Index b) { return gains_[a] > gains_[b]; });
    working_.insert(working_.end(), candidates_.begin(), candidates_.begin() + extra);
    const bool widened =
        std::any_of(working_.begin(), working_.end(), [&](Index k) { return !chosen_[k]; });
    std::fill(chosen_.begin(), chosen_.end(), false);
    for (const Index k : working_) chosen_[k] = true;
    return widened;
  }

  void pose_step(const Indices& variables) {
    const Index count = length(variables);
    const double radius = 10 * (1 + w_.lpNorm<Eigen::Infinity>());
    problem_.gradient.resize(count);
    problem_.lower.resize(count);
    problem_.upper.resize(count);
    problem_.rows.resize(program_.rows.rows(), count);
    for (Index a = 0; a < count; ++a) {
      const Index k = variables[a];
      problem_.gradient[a] = gradient_[k];
      problem_.lower[a] = std::max(program_.lower[k] - z_[k], -radius);
      problem_.upper[a] = std::min(program_.upper[k] - z_[k], radius);
      problem_.rows.col(a) = program_.rows.col(k);
    }
    const auto room = [](double gap) { return gap > kTouching ? gap : 0.0; };
    problem_.row_lower = -(activity_ - program_.row_lower).unaryExpr(room);
    problem_.row_upper = (program_.row_upper - activity_).unaryExpr(room);
    problem_.scale = scale_;
  }

  void find_step() {
    const Curvature& curvature = objective_.curvature();
    if (matrix_free_chances_ > 0 && damping_ == 0 && length(working_) > kMatrixFree) {
      assets_.resize(z_.size());
      std::iota(assets_.begin(), assets_.end(), Index{0});
      pose_step(assets_);
      if (matrix_free_.solve(problem_, program_, curvature)) {
        step_ = matrix_free_.step();
        multipliers_ = matrix_free_.multipliers();
        return;
      }
      --matrix_free_chances_;
    }
    pose_step(working_);
    assets_.clear();
    for (const Index k : working_) assets_.push_back(program_.asset[k]);
    curvature.block(assets_, problem_.hessian);
    for (Index a = 0; a < length(working_); ++a) {
      if (program_.sign[working_[a]] > 0) continue;
      problem_.hessian.col(a) *= -1;
      problem_.hessian.row(a) *= -1;
    }
    problem_.hessian.diagonal().array() +=
        damping_ * (problem_.hessian.diagonal().array().abs() + scale_);
    if (problem_.hessian.isZero(0)) problem_.hessian.resize(0, 0);
    active_set_.solve(problem_);
    step_.setZero(z_.size());
    for (Index a = 0; a < length(working_); ++a) step_[working_[a]] = active_set_.step()[a];
    multipliers_ = active_set_.multipliers();
  }

  void move(double stride) {
    trial_ = z_ + stride * step_;
    for (Index k = 0; k < z_.size(); ++k) {
      if (step_[k] == 0) continue;
      const double rounding = 4 * kEpsilon * (std::abs(z_[k]) + std::abs(step_[k]));
      if (trial_[k] - program_.lower[k] <= rounding) trial_[k] = program_.lower[k];
      if (program_.upper[k] - trial_[k] <= rounding) trial_[k] = program_.upper[k];
    }
  }

  void search_line() {
    // Changes below this are lost in the rounding of the value, and are taken on trust. At a
    // perfect hedge the value vanishes, and its rounding is still that of the positions.
    const double noise = std::max(kValueNoise * scale_, kHedgeNoise * least_scale_);
    const double slope = std::min(gradient_.dot(step_), 0.0);
    progressed_ = false;
    if (step_.isZero(0)) return;
    double stride = 1;
    for (int attempt = 0; attempt < 24; ++attempt, stride *= attempt < 4 ? 0.5 : 0.25) {
      move(stride);
      const double value = evaluate(trial_);
      if (!(value <= value_ + 1e-4 * stride * slope + (-slope < noise ? noise : 0))) continue;
      progressed_ = value < value_ - noise;
      damping_ = damping_ > 0.1 ? damping_ / 10 : 0;
      value_ = value;
      z_.swap(trial_);
      if (w_.lpNorm<Eigen::Infinity>() > kUnbounded) fail_unbounded();
      return;
    }
    // A Hessian that is not convex can give a step that is no descent; a damped one cannot.
    damping_ = std::max(1.0, 30 * damping_);
    evaluate(z_);
  }

  Objective& objective_;
  const Program& program_;
  const MinimiseOptions& options_;
  Vector z_, multipliers_, w_, weight_gradient_, gradient_, gains_, activity_, step_, trial_;
  double value_ = 0, scale_ = 1, least_scale_ = 0, damping_ = 0;
  Indices working_, candidates_, assets_;
  std::vector<bool> chosen_;
  int matrix_free_chances_;
  bool progressed_ = true;
  StepProblem problem_;
  ActiveSet active_set_;
  MatrixFreeStep matrix_free_;
};

// Starts from `former`, and counts the iterations of both in each.
Solution solve_again(const LocalSolver& solve, Solution& former) {
  Solution next = solve(former.weights);
  next.iterations = former.iterations += next.iterations;
  return next;
}

// Centres the roundings and solves again while that pays. True once they make no difference.
bool slide_onto_kinks(Objective& objective, Solution& solution, const LocalSolver& solve) {
  constexpr double kExact = 1e-11;
  constexpr double kSlow = 0.3;
  for (double former = kInfinity; solution.proven();) {
    const double error = objective.centre_kinks(solution.weights);
    if (error <= kExact) return true;
    if (!(error < kSlow * former)) break;
    former = error;
    Solution centred = solve_again(solve, solution);
    if (!centred.proven()) break;
    solution = std::move(centred);
  }
  return false;
}

}  // namespace

Solution minimise(Objective& objective, const Program& program, const Vector& start,
                  const MinimiseOptions& options) {
  return Minimiser(objective, program, start, options).run();
}

Solution follow_kinks(Objective& objective, Solution solution, const LocalSolver& solve) {
  constexpr double kSharpEnough = 1e-4, kSharpEnoughToSlide = 1e-3;
  if (!objective.round_kinks(0)) return solution;
  for (const double width : {1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8}) {
    objective.round_kinks(width);
    Solution sharper = solve_again(solve, solution);
    // Rounding errors grow as the kink sharpens, and at some width they deny a proof.
    if (width < kSharpEnough && solution.proven() && !sharper.proven()) break;
    solution = std::move(sharper);
    if (width <= kSharpEnoughToSlide && slide_onto_kinks(objective, solution, solve)) break;
  }
  objective.round_kinks(0);
  return solution;
}

Solution solve_through_kinks(Objective& objective, const Vector& start, const LocalSolver& solve) {
  Solution solution = solve(start);
  return solution.proven() ? solution : follow_kinks(objective, std::move(solution), solve);
}

}  // namespace tailfolio
