#include "solvers/interior/method.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/parallel.hpp"
#include "solvers/feasibility.hpp"
#include "solvers/interior/newton.hpp"

namespace tailfolio {
namespace interior {
namespace {

class PathFollower {
 public:
  PathFollower(const Problem& problem, const Vector& guess, const InteriorSettings& settings)
      : settings_(settings),
        lagrangian_(problem, guess),
        newton_(lagrangian_),
        at_(lagrangian_.space.start()),
        targets_(lagrangian_.space.targets()),
        has_barrier_(problem.barrier.size() > 0) {
    at_.equality_dual.setZero(length(lagrangian_.equalities));
    step_ = at_;
  }

  Solution run() {
    Solution best;
    measure();
    int iteration = 0;
    bool previewed = !settings_.worth_finishing;
    for (int idle = 0; iteration < settings_.max_iterations && idle < settings_.patience;) {
      check_interrupt();
      if (diverged()) return best.residual <= kProof ? conclude(best, iteration) : unbounded();
      if (!previewed && gap_ + error_ < settings_.preview * size()) {
        previewed = true;
        Solution early = lagrangian_.preview(at_);
        early.iterations = iteration;
        if (!settings_.worth_finishing(early)) return early;
      }
      const bool close = gap_ < settings_.first_proof * size();
      if (close || settings_.good_enough > -kInfinity) {
        Solution current = lagrangian_.certify(at_);
        if (current.found() && current.objective <= settings_.good_enough) return current;
        if (close) idle = current.residual < 0.9 * best.residual ? 0 : idle + 1;
        if (current.residual < best.residual) best = std::move(current);
        if (best.residual < settings_.tolerance) break;
        // The proof has used the blocks' functions at other weights.
        if (lagrangian_.curved) newton_.evaluate(at_);
      }
      if (conflicted() || !newton_.factorise(at_) || !take_step()) break;
      ++iteration;
    }
    if (!best.found()) best = lagrangian_.certify(at_);
    return conclude(best, iteration);
  }

 private:
  Solution conclude(Solution& best, int iterations) const {
    best.iterations = iterations;
    if (iterations < settings_.max_iterations) best.status = Status::kStalled;
    if (best.residual <= kProof) best.status = Status::kOptimal;
    return std::move(best);
  }

  static Solution unbounded() { return Solution::ended(Status::kUnbounded); }

  bool diverged() const {
    const Index k = lagrangian_.space.k();
    return k > 0 && at_.x.head(k).lpNorm<Eigen::Infinity>() > kUnbounded * at_.x[k];
  }

  // The objective is of order one for weights of order one, and grows with them.
  double size() const { return std::max(1.0, at_.x.head(lagrangian_.space.k()).lpNorm<1>() / 2); }

  bool conflicted() const {
    return std::any_of(lagrangian_.rows.begin() + 1, lagrangian_.rows.end(),
                       [&](const Row& row) { return at_.dual[row.pair] > settings_.diverged; });
  }

  double gap(const Iterate& point) const {
    return (point.slack * point.dual - targets_).abs().sum();
  }

  void measure() {
    newton_.evaluate(at_);
    gap_ = gap(at_);
    error_ = lagrangian_.curved ? newton_.error(at_) : 0;
  }

  double longest_stride() const {
    return 1 / std::max(newton_.fastest_fall(at_, step_), settings_.least_centring);
  }

  // Mehrotra's predictor and corrector. Returns the stride to take.
  double find_step() {
    const int refinements = gap_ < settings_.refine_below ? 1 : 0;
    products_ = targets_ - at_.slack * at_.dual;
    newton_.solve(at_, products_, 0, step_);
    if (products_.size() == 0) return 1;
    const auto pairs = static_cast<double>(products_.size());
    const double trial = std::min(longest_stride(), 1.0);
    const double predicted =
        ((at_.slack + trial * step_.slack) * (at_.dual + trial * step_.dual) - targets_)
            .abs()
            .sum();
    const double lagging = settings_.gap_to_error * error_ / gap_;
    const double wanted = std::max(std::pow(predicted / gap_, 3), square(lagging));
    const double centre =
        std::clamp(wanted, settings_.least_centring, settings_.most_centring) * gap_ / pairs;
    if (settings_.corrector) {
      correction_ = (trial > 0.1 ? 1 : trial) * step_.slack * step_.dual;
      // A barrier pair stays near its target: a correction larger than that would ruin it.
      for (Index p = 0; has_barrier_ && p < targets_.size(); ++p) {
        const double most = (targets_[p] + centre) / 2;
        if (targets_[p] > 0) correction_[p] = std::clamp(correction_[p], -most, most);
      }
      products_ -= correction_;
    }
    products_ += centre;
    newton_.solve(at_, products_, refinements, step_);
    double longest = longest_stride();
    if (longest < settings_.jammed) {
      products_ = targets_ - at_.slack * at_.dual + gap_ / pairs;
      newton_.solve(at_, products_, refinements, step_);
      longest = longest_stride();
    }
    const bool late = trial > 0.9;
    return std::min(1.0, (late ? settings_.to_boundary_late : settings_.to_boundary) * longest);
  }

  bool take_step() {
    constexpr int kMostHalvings = 12;
    double stride = find_step();
    if (!step_.x.allFinite() || !(stride > 0)) return false;
    const double moved = step_.x.head(lagrangian_.space.k()).lpNorm<1>();
    if (lagrangian_.curved) stride = std::min(stride, settings_.longest_move * size() / moved);
    const double allowed = settings_.growth * (gap_ + error_) + settings_.tolerance;
    std::swap(at_, former_);
    for (int halvings = 0; halvings <= kMostHalvings; ++halvings, stride /= 2) {
      at_.set_sum(former_, stride, step_);
      measure();
      if (lagrangian_.curved ? error_ <= allowed : std::isfinite(gap_)) return true;
    }
    std::swap(at_, former_);
    measure();
    return false;
  }

  const InteriorSettings& settings_;
  Lagrangian lagrangian_;
  NewtonSystem newton_;
  Iterate at_, former_, step_;
  ArrayXd targets_, products_, correction_;
  bool has_barrier_;
  double gap_ = 0, error_ = 0;
};

}  // namespace
}  // namespace interior

InteriorSettings InteriorSettings::cautious() {
  InteriorSettings settings;
  settings.max_iterations = 300;
  settings.patience = 8;
  settings.refine_below = 1e-4;
  settings.least_centring = 0.2;
  settings.to_boundary = settings.to_boundary_late = 0.8;
  settings.corrector = false;
  settings.gap_to_error = 1;
  return settings;
}

Solution minimise_interior(const Problem& problem, const Vector& guess,
                           const InteriorSettings& settings) {
  return interior::PathFollower(problem, guess, settings).run();
}

}  // namespace tailfolio
