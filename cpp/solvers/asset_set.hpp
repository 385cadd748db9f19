#pragma once

#include "solvers/problem.hpp"
#include "solvers/solution.hpp"

namespace tailfolio {

// Most assets of a large problem end at rest: on their lower bound, at zero, or untraded. This
// keeps the bounds under which a few may move and the others are pinned there, and prices those.
class AssetSet {
 public:
  // Whether the answer is likely to be sparse enough.
  static bool suits(const Problem& problem);

  // Frees the assets that move in `start`, and those that look best. The problem is borrowed.
  AssetSet(const Problem& problem, const Vector& start);

  const Limits& limits() const { return part_; }
  Index free() const;
  // Whether so many are free that the whole problem is as fast.
  bool crowded() const;

  // Says whether a pinned asset would gain by moving, at the prices of a solution under limits().
  bool price(const Solution& solution);
  // The most that gains too small to count could add up to.
  double promised() const { return promised_; }
  // Frees the assets that gain most, or lose least. With `shed`, first pins those that rest in w.
  void update(const Vector& w, bool shed);

 private:
  bool pinned(Index i) const { return part_.lower[i] == part_.upper[i]; }
  void pin(Index i) { part_.lower[i] = part_.upper[i] = rest_[i]; }
  double gain(Index i, double down, double up) const;
  void guess_gains();

  const Problem& problem_;
  const Limits& limits_;
  Limits part_;
  Vector rest_, gains_;
  Index movable_ = 0;
  double promised_ = 0;
};

}  // namespace tailfolio
