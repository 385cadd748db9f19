#pragma once

#include <cstdint>
#include <vector>

#include "common/deadline.hpp"
#include "kurtosis/cell.hpp"
#include "kurtosis/squares.hpp"

namespace tailfolio {

// What a certificate may spend. Work is in rough nanoseconds, counted and not timed, so a run that
// it cuts short is still the same on every machine and at any thread count.
struct Budget {
  Deadline deadline;
  double work_limit;
  Index node_limit;
  double work = 0;
  Index nodes = 0;

  bool spent() const { return work >= work_limit || nodes >= node_limit || deadline.passed(); }
};

enum class Verdict : std::uint8_t {
  kOpen,
  kProved,
  kChallenged,  // the quartic seems negative at a feasible point, or too near zero to tell
};

// A proof in progress that a quartic is not negative on the feasible part of a cell. It goes depth
// first and keeps only the routes to its open cells, so memory does not grow with time.
class Tree {
 public:
  // Goes on for about this much work; an excess is repaid by later calls. The root's quartic may
  // rise from call to call, since cells that are closed stay so. With `squares`, that
  // certificate is tried on each cell before it is split.
  Verdict advance(const Cell& root, const Squares* squares, double work, Budget& budget);

  bool has_split() const { return !open_.empty() && !open_.back().empty(); }

  // After a challenge: the portfolio in question.
  const Vector& witness() const { return witness_; }

  using Route = std::vector<Split>;

 private:
  bool run_round(const Cell& root, const Squares* squares, Budget& budget);

  std::vector<Route> open_{Route{}};
  double credit_ = 0;
  Vector witness_;
};

}  // namespace tailfolio
