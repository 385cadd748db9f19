#include "kurtosis/certify.hpp"

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "kurtosis/root.hpp"

namespace tailfolio {
namespace {

constexpr Index kMostSquaresCorners = 28;
// Turns grow from the first length of work to the second, so easy proofs wait for nothing.
constexpr double kFirstTurn = 5e4;
constexpr double kLongestTurn = 2e8;
constexpr double kRungShare = 0.25;
// For the first few milliseconds the rungs come first, which gives easy problems a history too.
constexpr double kOpening = 4e6;
constexpr double kOpeningRungShare = 4;
constexpr double kSquaresShare = 2;
constexpr double kSplitSquaresShare = 0.3;

// The two proofs of one level. Either may be faster by many orders, so they take turns.
struct Attempt {
  double level;
  Cell root;
  Tree by_hull, by_squares;
  bool stuck = false;
};

// Works at the level that would settle the matter and, with less effort, at a rung halfway from the
// present bound to the best value. The rungs are what is left to report if the budget ends.
class Certifier {
 public:
  Certifier(const ShapeProblem& problem, Certificate& result, double gap, Budget& budget)
      : problem_(problem),
        result_(result),
        gap_(gap),
        budget_(budget),
        root_(problem, result.best) {}

  void run() {
    Attempt goal = attempt(goal_level());
    std::optional<Attempt> rung;
    for (double turn = kFirstTurn; !settled() && !budget_.spent();
         turn = std::min(1.5 * turn, kLongestTurn)) {
      const double share = budget_.work < kOpening ? kOpeningRungShare : kRungShare;
      const bool climbing = climb(rung, share * turn);
      if (goal.stuck && !climbing) return;
      if (goal.level > goal_level()) {
        goal.level = goal_level();
        goal.root = root_.at_level(goal.level);
        goal.stuck = false;
      }
      if (!goal.stuck && !settled()) advance(goal, turn);
    }
  }

  static double level_for(const Certificate& result, double gap) {
    return result.best.objective * (1 / (1 + gap) + 4 * kEpsilon);
  }

 private:
  double goal_level() const { return level_for(result_, gap_); }
  bool settled() const { return result_.lower_bound >= goal_level(); }

  Attempt attempt(double level) const { return {level, root_.at_level(level), {}, {}}; }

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
    if (advance(attempt, attempt.by_hull, nullptr, work)) return true;
    if (attempt.stuck || !squares_may_help()) return false;
    // They seldom win once they have failed on the whole simplex.
    const double share = attempt.by_squares.has_split() ? kSplitSquaresShare : kSquaresShare;
    return advance(attempt, attempt.by_squares, squares_.get(), share * work);
  }

  // Squares know nothing of the cuts, so they cannot succeed where one holds the optimum back.
  // Their tables are built only once the hull has taken longer than that would.
  bool squares_may_help() {
    const Index corners = problem_.region().corners();
    if (corners > kMostSquaresCorners || budget_.work < Squares::nanoseconds(corners) ||
        root_.cut_binds(result_.best.weights)) {
      return false;
    }
    if (!squares_) squares_ = std::make_unique<Squares>(root_.monomials());
    return true;
  }

  bool advance(Attempt& attempt, Tree& tree, const Squares* squares, double work) {
    Verdict verdict = Verdict::kOpen;
    do {
      attempt.root.cuts = root_.cuts();
      verdict = tree.advance(attempt.root, squares, std::exchange(work, 0), budget_);
    } while (verdict == Verdict::kChallenged && root_.cut_off(tree.witness()));
    if (verdict == Verdict::kOpen) return false;
    if (verdict == Verdict::kProved) {
      result_.lower_bound = attempt.level;
    } else if (!problem_.improve(tree.witness(), result_.best)) {
      attempt.stuck = true;
      return false;
    }
    result_.history.push_back(
        {static_cast<double>(budget_.nodes), result_.lower_bound, result_.best.objective});
    return true;
  }

  const ShapeProblem& problem_;
  Certificate& result_;
  double gap_;
  Budget& budget_;
  Root root_;
  std::unique_ptr<Squares> squares_;
};

}  // namespace

Certificate certify(const ShapeProblem& problem, Solution best, double gap, Budget budget) {
  // No distribution has a kurtosis below one.
  const double floor = std::min(1.0, best.objective);
  const double upper = best.objective;
  Certificate result{std::move(best), floor, {}, {{0, floor, upper}}};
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
