#pragma once

#include <cstdint>
#include <vector>

#include "common/deadline.hpp"
#include "kurtosis/proof.hpp"

namespace tailfolio {

// What a certificate may spend. Work is in rough nanoseconds, counted and not timed, so a run that
// it cuts short is still the same on every machine and at any thread count.
struct Budget {
  Deadline deadline;
  double work_limit;
  Index node_limit;
  double memory;  // bytes
  double work = 0;
  Index nodes = 0;

  bool spent() const { return work >= work_limit || nodes >= node_limit || deadline.passed(); }
  // Drops a record that has outgrown its share of the memory. The proof itself can go on.
  void limit_record(Proof& proof) const;
};

enum class Verdict : std::uint8_t {
  kOpen,
  kPaused,  // open, and with work left to spend
  kProved,
  kChallenged,  // the quartic seems negative at a feasible point, or too near zero to tell
};

struct OpenCell {
  std::vector<Split> route{};  // from the root
  Index number = 0;            // in the proof
};

// A proof in progress, by Bernstein bounds, that a quartic is not negative on the feasible part of
// a cell. It goes depth first, and so has few open cells.
class Tree {
 public:
  explicit Tree(double level) : proof_{level} {}

  // Goes on for about this much work; an excess is repaid by later calls. The root may gain cuts
  // from call to call.
  Verdict advance(const Cell& root, double work, Budget& budget);

  // After a challenge: the portfolio in question.
  const Vector& witness() const { return witness_; }
  Proof& proof() { return proof_; }

 private:
  bool run_round(const Cell& root, Budget& budget);

  std::vector<OpenCell> open_{OpenCell{}};
  Proof proof_;
  double credit_ = 0;
  Vector witness_;
};

}  // namespace tailfolio
