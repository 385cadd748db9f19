#include "kurtosis/tree.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>

#include "common/parallel.hpp"
#include "kurtosis/hull.hpp"
#include "kurtosis/root.hpp"

namespace tailfolio {
namespace {

// A round shares out this many open cells at most. It does not depend on the thread count.
constexpr Index kRoundCells = 32;
// A share is worth at least the first number of splits, and at most the second.
constexpr double kLeastShare = 16;
constexpr double kLargestShare = 8192;
// A descent takes about this many bytes a coefficient, with what its splits overwrite.
constexpr double kDescentBytes = 128;
// The share of the memory for one record, which is copied as it grows and again into Python. The
// most keeps cell numbers within 32 bits.
constexpr double kRecordShare = 0.1;
constexpr double kMostRecordBytes = 8e9;
constexpr Index kWitnessInterval = 8;  // in depth
// How much the last split counts in the choice of the next, and how that fades over earlier ones.
constexpr double kMemory = 0.08;
constexpr Index kRemembered = 8;
constexpr double kFading = 0.7;
constexpr double kUsualDepth = 3;  // in splits for each vertex
constexpr double kDeepInterest = 0.004;
constexpr double kNoLength = 1e-15;

struct Prices {
  explicit Prices(const Cell& cell)
      : split(250 + 4 * static_cast<double>(cell.monomials->count(3))),
        scan(20 +
             static_cast<double>(cell.coefficients.size()) *
                 (cell.coefficients.size() > 100000 ? 0.8 : 0.25) +
             (cell.cuts.rows() > 0 ? 5 * square(static_cast<double>(cell.corners())) : 0)) {}

  double split, scan;
};

struct Report {
  std::vector<OpenCell> open;  // the deepest first
  Proof proof{};               // whose cell 0 is the one explored
  Vector witness{};
  double work = 0;
  Index nodes = 0;
};

// Explores the cell at the end of one route until its share is spent.
class Descent {
 public:
  Descent(const Cell& root, const Deadline& deadline, double work, Index nodes)
      : cell_(root),
        hull_(root),
        deadline_(deadline),
        prices_(root),
        work_limit_(work),
        node_limit_(nodes) {}

  Report run(const std::vector<Split>& route) {
    for (const Split& split : route) cell_.split(split, undo_at(0));
    route_ = route;
    start_depth_ = length(route);
    explore(0);
    report_.work += 4 * prices_.scan + prices_.split * static_cast<double>(start_depth_);
    return std::move(report_);
  }

 private:
  void explore(Index number) {
    if (closes(number)) return;
    const auto split = choose_split();
    if (!split || length(route_) >= deepest_split(cell_.corners()) || found_negative_point()) {
      report_.witness = cell_.portfolio(hull_.weak_point());
      report_.open.push_back({route_, number});
      return;
    }
    Cell::Undo& undo = undo_at(length(route_) - start_depth_);
    Index child = report_.proof.add_split(number, *split);
    for (const Split& half : {*split, split->mirrored()}) {
      route_.push_back(half);
      if (must_stop()) {
        report_.open.push_back({route_, child});
      } else {
        cell_.split(half, undo);
        explore(child);
        cell_.restore(half.moved, undo);
      }
      route_.pop_back();
      ++child;
    }
  }

  bool closes(Index number) {
    ++report_.nodes;
    const Index scans = hull_.scans();
    const bool closed = hull_.proves(cell_);
    report_.work += prices_.split + prices_.scan * static_cast<double>(hull_.scans() - scans);
    if (closed) hull_.record(number, report_.proof);
    return closed;
  }

  // Halves a long edge among the vertices that make up the weak point, and keeps the new vertex at
  // unit variance. The far ends of recent splits count a little too: otherwise one vertex can go
  // back and forth between two others whose own edge is never split.
  std::optional<Split> choose_split() {
    interest_ = hull_.weak_point();
    double memory = kMemory;
    for (Index back = 1; back <= std::min(kRemembered, length(route_)); ++back, memory *= kFading) {
      interest_[route_[length(route_) - back].towards] += memory;
    }
    // Far down this turns into plain longest-edge bisection, which is sure to shrink the cell.
    // Rescaled midpoints are not: in an obtuse cell they can lengthen edges for ever.
    const auto depth = static_cast<double>(length(route_)) / static_cast<double>(cell_.corners());
    if (depth > kUsualDepth) interest_.array() += kDeepInterest * square(depth - kUsualDepth);
    involved_.clear();
    for (Index i = 0; i < interest_.size(); ++i) {
      if (interest_[i] <= 0) continue;
      interest_[i] = std::sqrt(interest_[i]);
      involved_.push_back(i);
    }
    Index i = 0;
    Index j = 0;
    double best = kNoLength;
    for (Index a = 0; a < length(involved_); ++a) {
      for (Index b = 0; b < a; ++b) {
        const Index p = involved_[a];
        const Index q = involved_[b];
        const double score = interest_[p] * interest_[q] * cell_.edge(p, q);
        if (score <= best) continue;
        best = score;
        i = p;
        j = q;
      }
    }
    if (i == j) return std::nullopt;
    if (interest_[i] > interest_[j]) std::swap(i, j);
    return depth > kUsualDepth ? Split{i, j, 0.5F} : cell_.halving(i, j);
  }

  bool found_negative_point() const {
    if (length(route_) % kWitnessInterval != 0) return false;
    const Vector& point = hull_.weak_point();
    for (Index r = 0; r < cell_.cuts.rows(); ++r) {
      if (cell_.cuts.row(r).dot(point) < -1e-10) return false;
    }
    return cell_.value(point) < 0;
  }

  bool must_stop() {
    constexpr double kClockInterval = 2e5;
    if (report_.work >= next_clock_) {
      next_clock_ = report_.work + kClockInterval;
      check_interrupt();
      if (deadline_.passed()) work_limit_ = 0;
    }
    return report_.work >= work_limit_ || report_.nodes >= node_limit_ ||
           report_.witness.size() > 0;
  }

  Cell::Undo& undo_at(Index depth) {
    return depth < length(undo_) ? undo_[depth] : undo_.emplace_back();
  }

  Cell cell_;
  Hull hull_;
  const Deadline& deadline_;
  Prices prices_;
  double work_limit_, next_clock_ = 0;
  Index node_limit_, start_depth_ = 0;
  std::vector<Split> route_;
  Vector interest_;
  Indices involved_;
  std::deque<Cell::Undo> undo_;
  Report report_;
};

}  // namespace

void Budget::limit_record(Proof& proof) const {
  std::size_t bytes = proof.splits.size() * sizeof(Proof::Branch) +
                      proof.multipliers.size() * sizeof(Proof::Multiplier);
  for (const CellSquares& squares : proof.squares) bytes += squares.factors.size() * sizeof(double);
  if (static_cast<double>(bytes) <= std::min(kRecordShare * memory, kMostRecordBytes)) return;
  proof = Proof{proof.level};
  proof.whole = false;
}

Verdict Tree::advance(const Cell& root, double work, Budget& budget) {
  credit_ += work;
  while (!open_.empty() && credit_ > 0 && !budget.spent()) {
    if (!run_round(root, budget)) return Verdict::kChallenged;
  }
  return open_.empty() ? Verdict::kProved : Verdict::kOpen;
}

// False if it met a challenge.
bool Tree::run_round(const Cell& root, Budget& budget) {
  const Prices prices(root);
  const double node = prices.split + prices.scan;
  const Index nodes_left = budget.node_limit - budget.nodes;
  const double fitting =
      budget.memory / (kDescentBytes * static_cast<double>(root.coefficients.size()));
  const auto affordable = static_cast<Index>(
      std::min({credit_ / (kLeastShare * node) + 1, fitting + 1, double{kRoundCells}}));
  const Index cells = std::min({length(open_), affordable, nodes_left});
  const double share = std::min(credit_ / static_cast<double>(cells), kLargestShare * node);

  const std::vector<OpenCell> taken(open_.end() - cells, open_.end());
  open_.resize(length(open_) - cells);
  std::vector<Report> reports(cells);
  parallel_for(cells, share > 2e4, [&](Index k) {
    const std::vector<Split>& route = taken[k].route;
    reports[k] = budget.deadline.passed()
                     ? Report{{OpenCell{route}}}
                     : Descent(root, budget.deadline, share, nodes_left / cells).run(route);
  });

  witness_.resize(0);
  for (Index k = 0; k < cells; ++k) {
    Report& report = reports[k];
    const Index before = 2 * length(proof_.splits);
    const auto renumbered = [&](Index cell) {
      return static_cast<std::int32_t>(cell == 0 ? taken[k].number : before + cell);
    };
    for (const auto& [cell, moved, towards, scale] : report.proof.splits) {
      proof_.splits.push_back({renumbered(cell), moved, towards, scale});
    }
    for (const auto& [cell, row, value] : report.proof.multipliers) {
      proof_.multipliers.push_back({renumbered(cell), row, value});
    }
    for (; !report.open.empty(); report.open.pop_back()) {
      open_.push_back({std::move(report.open.back().route), renumbered(report.open.back().number)});
    }
    if (report.witness.size() > 0) witness_ = report.witness;
    credit_ -= report.work;
    budget.work += report.work;
    budget.nodes += report.nodes;
  }
  budget.limit_record(proof_);
  return witness_.size() == 0;
}

}  // namespace tailfolio
