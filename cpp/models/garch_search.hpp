#pragma once

#include "models/garch_climb.hpp"

namespace tailfolio {

// A point that reacts to gains and losses alike.
GarchPoint even_point(double mu, double omega, double alpha, double beta, bool leverage);

// One asset's fit.
struct GarchSummit {
  GarchPoint point;
  double loss = kInfinity;
  bool converged = false;
};

// Climbs from the incumbent and then from other starts, and keeps the best summit. It is driven
// like a GarchClimb.
class GarchSearch {
 public:
  explicit GarchSearch(bool leverage) : climb_(leverage), leverage_(leverage) {}

  // No other starts.
  void refine(const GarchPoint& incumbent, Index rows, double settle);
  // A fixed ladder of starts, or its most useful rungs. `level` is the best constant h.
  void explore(const GarchPoint& incumbent, Index rows, double level, bool whole_ladder);
  // The summits that came second or worse in the last search that had other starts.
  void revisit(const GarchPoint& incumbent);

  bool running() const { return running_; }
  GarchPoint point() const { return climb_.point(); }
  void advance(const GarchExpansion& here);

  const GarchSummit& best() const { return summits_[best_]; }
  bool moved() const { return best_ > 0; }

 private:
  static constexpr Index kStarts = 13;

  // Whether the climb has no prospect of a new best summit.
  bool futile(const GarchExpansion& here) const;
  void finish();

  GarchClimb climb_;
  bool leverage_;
  std::array<GarchSummit, kStarts + 1> summits_;
  std::array<GarchPoint, kStarts> starts_;
  Index found_ = 0, best_ = 0, next_start_ = 0, start_count_ = 0, rival_count_ = 0, rows_ = 0;
  bool running_ = false;
};

}  // namespace tailfolio
