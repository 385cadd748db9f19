#include "models/garch_search.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {
namespace {

constexpr double kSearchSettle = 1e-4;
constexpr double kRivalLoss = 10;  // a summit this far behind is forgotten

}  // namespace

GarchPoint even_point(double mu, double omega, double alpha, double beta, bool leverage) {
  const double fall = leverage ? alpha / 2 : 0;
  return {mu, omega, alpha - fall, beta, fall};
}

void GarchSearch::refine(const GarchPoint& incumbent, Index rows, double settle) {
  climb_.start(incumbent, rows, settle);
  rows_ = rows;
  found_ = best_ = next_start_ = start_count_ = 0;
  running_ = true;
}

void GarchSearch::explore(const GarchPoint& incumbent, Index rows, double level,
                          bool whole_ladder) {
  // Memories from the whole sample to none, with weak and with strong reactions.
  static constexpr std::array<double, kStarts> kAlphas{0.005, 0,    0,    0.05, 0.05, 0.02, 0,
                                                       0.03,  0.15, 0.35, 0.1,  0.75, 0.4};
  static constexpr std::array<double, kStarts> kBetas{0.992, 0.9995, 0.94, 0.7,  0,   0.97, 0.985,
                                                      0.88,  0.84,   0.6,  0.35, 0.2, 0};
  refine(incumbent, rows, kSearchSettle);
  start_count_ = whole_ladder ? kStarts : 5;
  for (Index k = 0; k < start_count_; ++k) {
    const double inflow = level * (1 - kBetas[k]);
    starts_[k] = even_point(incumbent[0], std::max(inflow - kAlphas[k], 0.1 * inflow), kAlphas[k],
                            kBetas[k], leverage_);
  }
}

void GarchSearch::revisit(const GarchPoint& incumbent) {
  refine(incumbent, rows_, kSearchSettle);
  start_count_ = rival_count_;
}

bool GarchSearch::futile(const GarchExpansion& here) const {
  if (found_ == 0) return false;
  const GarchPoint target = climb_.point();
  if (climb_.loss() - 2 * climb_.gain() > best().loss + 2) return true;
  // Other starts look after other memories.
  const double least = 1 / static_cast<double>(rows_);
  const double drift = (1 - target[3] + least) / (1 - starts_[next_start_ - 1][3] + least);
  if (std::max(drift, 1 / drift) > 3 && climb_.loss() > best().loss) return true;
  if (!climb_.sees_summit()) return false;
  return std::any_of(summits_.begin(), summits_.begin() + found_, [&](const GarchSummit& summit) {
    const GarchPoint gap = target - summit.point;
    return gap.dot(here.expected_hessian * gap) < 0.5 && here.loss > summit.loss - kSearchSettle &&
           std::abs(gap[3]) <= 0.2 * (1 - target[3]) + 1e-6;
  });
}

void GarchSearch::advance(const GarchExpansion& here) {
  const bool climbing = climb_.advance(here);
  if (!futile(here)) {
    if (climbing) return;
    summits_[found_] = {climb_.point(), climb_.loss(), climb_.converged()};
    if (climb_.loss() < best().loss - kSearchSettle) best_ = found_;
    ++found_;
  }
  if (next_start_ == start_count_) return finish();
  GarchPoint start = starts_[next_start_++];
  start[0] = summits_[0].point[0];
  climb_.start(start, rows_, kSearchSettle);
}

void GarchSearch::finish() {
  running_ = false;
  if (start_count_ == 0) return;
  rival_count_ = 0;
  for (Index k = 0; k < found_; ++k) {
    if (k != best_ && summits_[k].loss < best().loss + kRivalLoss) {
      starts_[rival_count_++] = summits_[k].point;
    }
  }
}

}  // namespace tailfolio
