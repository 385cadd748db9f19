#include "kurtosis/certify.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "kurtosis/gram.hpp"
#include "kurtosis/root.hpp"
#include "kurtosis/squares_tree.hpp"

namespace tailfolio {
namespace {

// Turns grow from the first length of work to the second, so easy proofs wait for nothing.
constexpr double kFirstTurn = 5e4;
constexpr double kLongestTurn = 2e7;
constexpr double kRungShare = 0.25;
// For the first few milliseconds the rungs come first, which gives easy problems a history too.
constexpr double kOpening = 4e6;
constexpr double kOpeningRungShare = 4;
// The squares get as much work as the Bernstein bounds at this many vertices, and their share goes
// with the cube of the number. Once they have closed a cell, they are likely to finish first.
constexpr double kEvenCorners = 10;
constexpr double kWinningSquaresShare = 5;
constexpr double kLargestSquaresShare = 30;
// A minimum is flat if it holds this share of the vertices, and no cut holds it back. Gram matrices
// are then tried once, when the rest has had the work of so many of their iterations.
constexpr double kFlatShare = 0.6;
constexpr Index kMostGramCorners = 28;
constexpr double kGramWait = 12;
constexpr double kHeldShare = 1e-9;

// The proof of one level by Bernstein bounds.
struct Attempt {
  double level;
  Cell root;
  Tree tree;
  bool stuck = false;
};

// Works at the level that would settle the matter. Bernstein bounds or squares may be faster by
// many orders, so they take turns. With less effort it works at a rung halfway from the present
// bound to the best value. The rungs and the unfinished squares are what is left to report if the
// budget ends.
class Certifier {
 public:
  Certifier(const ShapeProblem& problem, Certificate& result, double gap, Budget& budget)
      : problem_(problem),
        result_(result),
        gap_(gap),
        budget_(budget),
        root_(problem, result.best) {}

  void run() {
    std::optional<Attempt> goal, rung;
    for (double turn = kFirstTurn; !settled() && !budget_.spent();
         turn = std::min(1.5 * turn, kLongestTurn)) {
      const double share = budget_.work < kOpening ? kOpeningRungShare : kRungShare;
      const bool climbing = climb(rung, share * turn);
      if (!goal || goal->level > goal_level()) {
        goal = attempt(goal_level());
        start_squares();
      }
      if (goal->stuck && !climbing) break;
      if (goal->stuck || settled() || advance(*goal, turn) || goal->stuck) continue;
      if (!try_gram_matrices(*goal)) advance_squares(turn);
    }
    result_.faces = root_.faces();
    result_.units = root_.units();
  }

  static double level_for(const Certificate& result, double gap) {
    return result.best.objective * (1 / (1 + gap) + 4 * kEpsilon);
  }

 private:
  double goal_level() const { return level_for(result_, gap_); }
  bool settled() const { return result_.lower_bound >= goal_level(); }

  Attempt attempt(double level) const { return {level, root_.at_level(level), Tree(level)}; }

  // False if no rung is left to work on.
  bool climb(std::optional<Attempt>& rung, double work) {
    const double end = budget_.work + work;
    do {
      const double level = (result_.lower_bound + result_.best.objective) / 2;
      if (level >= goal_level()) return false;
      if (!rung || rung->level != level) rung = attempt(level);
      if (rung->stuck) return false;
    } while (advance(*rung, end - budget_.work) && budget_.work < end);
    return true;
  }

  // True if a bound moved.
  bool advance(Attempt& attempt, double work) {
    Verdict verdict = Verdict::kOpen;
    do {
      attempt.root.cuts = root_.cuts();
      verdict = attempt.tree.advance(attempt.root, std::exchange(work, 0), budget_);
    } while (verdict == Verdict::kChallenged && root_.cut_off(attempt.tree.witness()));
    if (verdict == Verdict::kProved) accept(attempt.level, std::move(attempt.tree.proof()));
    if (verdict == Verdict::kChallenged) attempt.stuck = !improve(attempt.tree.witness());
    return verdict != Verdict::kOpen && !attempt.stuck;
  }

  void start_squares() {
    const Region& region = problem_.region();
    const Vector& w = result_.best.weights;
    Index held = 0;
    for (const Index i : region.free) {
      if (std::abs(w[i] - region.base[i]) > kHeldShare * std::abs(region.reach)) ++held;
    }
    gram_waits_ = region.corners() <= kMostGramCorners && !root_.cut_binds(w) &&
                  static_cast<double>(held) >= kFlatShare * static_cast<double>(region.corners());
    const double level = goal_level();
    squares_ = std::make_unique<SquaresTree>(
        root_,
        FactorFit::Settings{level, result_.best.objective - level, held, budget_.memory / 3});
  }

  bool try_gram_matrices(const Attempt& goal) {
    if (!gram_waits_ || budget_.work < kGramWait * gram_nanoseconds(goal.root.corners())) {
      return false;
    }
    gram_waits_ = false;
    std::optional<CellSquares> found = fit_gram_matrices(goal.root, budget_);
    if (found) accept(goal.level, Proof{goal.level, {}, {}, {}, {std::move(*found)}});
    return found.has_value();
  }

  void advance_squares(double turn) {
    Proof& whole = squares_->proof();
    const auto corners = static_cast<double>(problem_.region().corners());
    const double share =
        std::clamp(std::pow(corners / kEvenCorners, 3),
                   whole.squares.empty() ? 0 : kWinningSquaresShare, kLargestSquaresShare);
    double work = share * turn;
    Verdict verdict = Verdict::kPaused;
    while (verdict == Verdict::kPaused) {
      verdict = squares_->advance(std::exchange(work, 0), budget_);
      double bound = result_.lower_bound;
      if (std::optional<Proof> part = squares_->raise(bound)) accept(bound, std::move(*part));
    }
    if (verdict == Verdict::kProved) accept(whole.level, std::move(whole));
    if (verdict == Verdict::kChallenged) improve(squares_->witness());
  }

  void accept(double bound, Proof&& proof) {
    result_.lower_bound = bound;
    result_.proof = std::move(proof);
    note_bounds();
  }

  bool improve(const Vector& witness) {
    if (!witness.allFinite() || !problem_.improve(witness, result_.best)) return false;
    note_bounds();
    return true;
  }

  void note_bounds() {
    result_.history.push_back(
        {static_cast<double>(budget_.nodes), result_.lower_bound, result_.best.objective});
  }

  const ShapeProblem& problem_;
  Certificate& result_;
  double gap_;
  Budget& budget_;
  Root root_;
  std::unique_ptr<SquaresTree> squares_;
  bool gram_waits_ = false;
};

}  // namespace

Certificate certify(const ShapeProblem& problem, Solution best, double gap, Budget budget) {
  // No distribution has a kurtosis below one.
  const double floor = std::min(1.0, best.objective);
  const double upper = best.objective;
  Certificate result{std::move(best), {}, floor, {{0, floor, upper}}};
  const auto settled = [&] { return result.lower_bound >= Certifier::level_for(result, gap); };
  if (!settled() && !budget.spent()) Certifier(problem, result, gap, budget).run();

  const auto nodes = static_cast<double>(budget.nodes);
  if (result.history.back()[0] < nodes) {
    result.history.push_back({nodes, result.lower_bound, result.best.objective});
  }
  result.status = settled()                           ? "optimal"
                  : budget.nodes >= budget.node_limit ? "node_limit"
                  : budget.work >= budget.work_limit  ? "work_limit"
                  : budget.deadline.passed()          ? "time_limit"
                                                      : "precision_limit";
  return result;
}

}  // namespace tailfolio
