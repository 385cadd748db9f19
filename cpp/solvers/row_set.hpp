#pragma once

#include <vector>

#include "common/term.hpp"

namespace tailfolio {

// Some of the rows of a tail mean: those that are in the tail, or near it, at the weights seen so
// far. The measure of those alone never exceeds the whole, and equals it while the tail stays among
// them. For drawdowns the set also holds the likely peaks, and each row absorbs the losses of the
// rows left out before it.
class RowSet {
 public:
  static bool suits(const Scenarios& measure);

  // `size` is a typical value of the term. The term and its `measure` are borrowed.
  RowSet(const Term& whole, const Scenarios& measure, double size);

  // Adds the tail at w, and enough rows besides to allow for `free` weights moving. With `afresh`,
  // forgets the rows chosen before.
  void add(const Vector& w, Index free, bool afresh);
  // The term on the chosen rows, valid until the next `add`; the whole, if they are most of it.
  Term term();
  // Whether that term misses some of the whole at w, and the whole is above `harmless`.
  bool understates(const Vector& w, double harmless) const;

 private:
  void choose_worst(const Eigen::ArrayXd& depths, Index free);

  const Term& whole_;
  const Scenarios& measure_;
  double size_;
  std::vector<bool> chosen_;
  Panel panel_;
  std::optional<Scenarios> part_;
};

// A measure of drawdowns on a few evenly spaced dates. It is close to the whole and far cheaper,
// but bounds it from neither side, so it serves only to find the assets that matter.
class RoughHistory {
 public:
  static bool suits(const Scenarios& measure);

  RoughHistory(const Term& whole, const Scenarios& measure, double size);
  RoughHistory(const RoughHistory&) = delete;
  RoughHistory& operator=(const RoughHistory&) = delete;

  const Term& term() const { return term_; }

 private:
  Panel panel_;
  Term term_;
};

}  // namespace tailfolio
