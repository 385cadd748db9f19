#include "solvers/simplex/method.hpp"

#include <algorithm>
#include <utility>

#include "solvers/simplex/rounds.hpp"

namespace tailfolio {
namespace simplex {
namespace {

// The answer on a quarter of the rows, which misplaces few rows of the whole. They are taken in
// runs, so that the rest are never read.
Vector solve_subsample(const Problem& problem, const Program& program, const Scenarios& measure,
                       Vector z) {
  constexpr Index kShortestRun = 8;
  constexpr Index kRuns = 1000;
  constexpr Index kThinning = 4;
  const Panel& whole = *measure.centred;
  const Index run = std::max(kShortestRun, whole.rows() / kRuns);
  Indices rows;
  for (Index first = 0; first < whole.rows(); first += kThinning * run) {
    for (Index t = first; t < std::min(first + run, whole.rows()); ++t) rows.push_back(t);
  }
  Panel part;
  Vector drift;  // not added back: the whole sample has the better mean
  part.assign_centred(whole.padded(), rows, all_indices(whole.cols()), drift,
                      whole.weighted() ? gather(whole.probabilities(), rows) : Vector());
  Scenarios coarse = measure;
  coarse.centred = &part;
  if (part.rows() > kSimplex.tall) z = solve_subsample(problem, program, coarse, std::move(z));
  Rounds rounds(problem, program, coarse, z);
  return rounds.run() ? rounds.variables() : z;
}

}  // namespace
}  // namespace simplex

bool suits_simplex(const Problem& problem) {
  if (problem.terms.size() != 1 || !problem.ceilings.empty() || problem.ridge > 0 ||
      problem.barrier.size() > 0) {
    return false;
  }
  const Term& term = problem.terms[0].term;
  if (!term.scenarios || term.scenarios->drawdown || term.smooth() ||
      term.scenarios->kind == Scenarios::Kind::kEntropic) {
    return false;
  }
  // A benchmark, and room to go short, keep weights off their bounds, unless a charge pins them.
  const Limits& limits = problem.limits;
  Index loose = 0;
  for (Index i = 0; i < limits.assets() && !limits.turnover.applies(); ++i) {
    const bool tracked = term.centre.size() > 0 && term.centre[i] != 0;
    const bool shorted = limits.lower[i] < 0 && !limits.gross.applies();
    loose += limits.lower[i] < limits.upper[i] && (tracked || shorted) ? 1 : 0;
  }
  return loose <= simplex::kSimplex.most_inside;
}

std::optional<Solution> minimise_by_simplex(const Problem& problem, const Vector& start) {
  using simplex::Rounds;
  const Program program(problem.limits);
  const std::optional<Scenarios>& rows = problem.terms[0].term.scenarios;
  if (!rows || program.size() == 0) return std::nullopt;
  const Scenarios& measure = *rows;
  Vector z = program.to_variables(start);
  if (measure.centred->rows() > simplex::kSimplex.tall) {
    // Rows can tie only if several weights are free, which is the cheaper test.
    const Index free =
        (z.array() > program.lower.array() && z.array() < program.upper.array()).count();
    if (free <= 1 || !Rounds(problem, program, measure, z).warm()) {
      z = simplex::solve_subsample(problem, program, measure, std::move(z));
    }
  }
  Rounds rounds(problem, program, measure, std::move(z));
  if (!rounds.run() || rounds.tied()) return std::nullopt;
  Solution solution = rounds.certify();
  if (!solution.proven() ||
      !problem.limits.violation(solution.weights, kFeasibility / 10).empty()) {
    return std::nullopt;
  }
  solution.unique = true;
  return solution;
}

}  // namespace tailfolio
