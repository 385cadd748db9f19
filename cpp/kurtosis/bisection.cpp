#include "kurtosis/bisection.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "kurtosis/global_search.hpp"

namespace tailfolio {
namespace {

// With room for the growth of their vectors, and for the copies that become a table.
constexpr double kBytesPerCell = 112, kBytesPerSplit = 128;
// A point is polished only if it beats the best by this share of the gap.
constexpr double kWorthPolishing = 0.1;

struct WaitingCell {
  double bound;
  Index node;
  Matrix corners;
};

// For a heap with the lowest bound, and then the oldest cell, on top.
bool waits_longer(const WaitingCell& a, const WaitingCell& b) {
  return std::tie(a.bound, a.node) > std::tie(b.bound, b.node);
}

std::vector<Matrix> halves(const Matrix& cell) {
  Index first = 0;
  Index second = 0;
  double longest = 0;
  for (Index a = 0; a < cell.cols(); ++a) {
    for (Index b = a + 1; b < cell.cols(); ++b) {
      const double edge = (cell.col(a) - cell.col(b)).squaredNorm();
      if (edge > longest) std::tie(longest, first, second) = std::tuple(edge, a, b);
    }
  }
  std::vector<Matrix> both(2, cell);
  both[0].col(first) = both[1].col(second) = (cell.col(first) + cell.col(second)) / 2;
  return both;
}

}  // namespace

Bisection bisect(const ShapeProblem& problem, ChordBound& relaxation, Solution best, double gap,
                 const Deadline& deadline, Index most_nodes, double most_bytes) {
  const Index corners = problem.region().corners();
  const double cell_bytes = kBytesPerCell + static_cast<double>(sizeof(double) * corners * corners);
  Bisection result{{}, "node_limit"};
  std::vector<WaitingCell> open;
  std::vector<Matrix> cells{Matrix::Identity(corners, corners)};
  Index nodes = 0;
  double lower = std::min(1.0, best.objective);
  double parent = lower;
  double closed = kInfinity;
  result.history.push_back({0, lower, best.objective, 0});
  const auto bytes = [&] {
    return cell_bytes * static_cast<double>(open.size()) +
           kBytesPerSplit * static_cast<double>(result.history.size());
  };
  while (nodes + length(cells) <= most_nodes && bytes() <= most_bytes) {
    if (deadline.passed()) {
      result.status = "time_limit";
      break;
    }
    for (Matrix& cell : cells) {
      ++nodes;
      const double bound = std::max(relaxation.solve(cell), parent);
      if (relaxation.kurtosis() < best.objective * (1 - kWorthPolishing * gap)) {
        problem.improve(relaxation.portfolio(), best);
      }
      if (bound * (1 + gap) >= best.objective) {
        closed = std::min(closed, bound);
        continue;
      }
      open.push_back({bound, nodes, std::move(cell)});
      std::push_heap(open.begin(), open.end(), waits_longer);
    }
    lower = std::min({closed, best.objective, open.empty() ? kInfinity : open.front().bound});
    // Each split adds two nodes and one cell. The cells that are not open were deleted.
    const Index deleted = (nodes + 1) / 2 - length(open);
    result.history.push_back(
        {static_cast<double>(nodes), lower, best.objective, static_cast<double>(deleted)});
    if (lower * (1 + gap) >= best.objective) {
      result.status = "optimal";
      break;
    }
    std::pop_heap(open.begin(), open.end(), waits_longer);
    parent = open.back().bound;
    cells = halves(open.back().corners);
    open.pop_back();
  }
  state_bound(best, result.status, lower, nodes);
  result.best = std::move(best);
  return result;
}

}  // namespace tailfolio
