#include "solvers/row_set.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <utility>

#include "common/composite.hpp"
#include "common/parallel.hpp"
#include "solvers/duality.hpp"
#include "solvers/interior/chain.hpp"

namespace tailfolio {
namespace {

using Eigen::ArrayXd;

struct RowSetSettings {
  Index least_rows = 400;
  double largest_alpha = 0.15;
  double largest_share = 0.7;  // of the rows; with more, the whole is as fast
  double tails = 2;            // the probability that is kept, in units of alpha
  // With k weights free and n rows in the tail, some sqrt(k n) rows cross its edge.
  double margin = 2;
  double negligible = 1e-12;
  Index rough_dates = 250;
  Index least_thinning = 4;  // with less, a rough history saves too little
  Index threaded_cells = 50'000;
};
constexpr RowSetSettings kRowSet;

std::vector<std::pair<double, Index>> worst_first(const ArrayXd& depths) {
  std::vector<std::pair<double, Index>> order(depths.size());
  for (Index t = 0; t < depths.size(); ++t) order[t] = {depths[t], t};
  std::sort(order.begin(), order.end(), std::greater<>());
  return order;
}

// The measure at w. Fills the weight that it gives to each row's loss.
double tail_mean(const Scenarios& measure, const Vector& w, Vector& weights) {
  ArrayXd depths = row_losses(measure, w);
  if (measure.drawdown) depths = interior::Chain::drawdowns(depths);
  const ArrayXd costs = excess_costs(measure);
  weights.setZero(measure.centred->padded_rows());
  double value = measure.threshold;
  double left = 1;
  for (const auto& [depth, t] : worst_first(depths)) {
    if (left <= 0) break;
    weights[t] = measure.kind == Scenarios::Kind::kWorst ? 1 : std::min(costs[t], left);
    left -= weights[t];
    value += weights[t] * depth;
  }
  // A loss counts in every drawdown until the next peak.
  double later = 0;
  for (Index t = depths.size() - 1; t >= 0 && measure.drawdown; --t) {
    weights[t] = later = depths[t] > 0 ? weights[t] + later : 0;
  }
  return value;
}

class TailMean final : public Objective {
 public:
  explicit TailMean(const Scenarios& measure) : measure_(measure) {}

  double value(const Vector& w) override { return tail_mean(measure_, w, weights_); }
  double evaluate(const Vector& w, Vector& gradient) override {
    const double risk = value(w);
    gradient.resize(w.size());
    measure_.centred->multiply_transposed(weights_, gradient);
    gradient = -gradient - weights_.sum() * measure_.mean;
    return risk;
  }
  Curvature& curvature() override {
    curvature_.clear(measure_.mean.size());
    return curvature_;
  }

 private:
  const Scenarios& measure_;
  Vector weights_;
  Curvature curvature_;
};

void copy_rows(const Panel& sample, const Indices& rows, Panel& part) {
  parallel_for(sample.cols(), part.padded().size() > kRowSet.threaded_cells, [&](Index j) {
    const double* source = sample.column(j).data();
    double* target = part.column(j).data();
    for (const Index t : rows) *target++ = source[t];
  });
}

// Each chosen row becomes the sum of the returns since the last one, less the mean that every row
// gets in any case. Runs end at random, so the loop has no branch, and takes several columns at
// once.
void sum_runs(const Scenarios& measure, const std::vector<bool>& chosen, Index last, Panel& part) {
  constexpr Index kTogether = 4;
  const Panel& sample = *measure.centred;
  const Indices ends(chosen.begin(), chosen.end());
  ArrayXd carries(sample.rows());
  for (Index t = 0; t < sample.rows(); ++t) carries[t] = chosen[t] ? 0 : 1;
  const auto sum_columns = [&](Index group) {
    std::array<const double*, kTogether> in{};
    std::array<double*, kTogether> out{};
    std::array<double, kTogether> mean{};
    for (Index j = 0; j < kTogether; ++j) {
      const Index column = std::min(group * kTogether + j, sample.cols() - 1);
      in[j] = sample.column(column).data();
      out[j] = part.column(column).data();
      mean[j] = measure.mean[column];
    }
    std::array<double, kTogether> sum{};
    double carry = 0;
    for (Index t = 0, row = 0; t <= last; carry = carries[t], row += ends[t++]) {
#pragma GCC unroll 4
      for (Index j = 0; j < kTogether; ++j) {
        out[j][row] = sum[j] = carry * sum[j] + (in[j][t] + carry * mean[j]);
      }
    }
  };
  parallel_for((sample.cols() + kTogether - 1) / kTogether,
               sample.padded().size() > kRowSet.threaded_cells, std::cref(sum_columns));
}

Vector active_weights(const Term& term, const Vector& w) {
  return term.centre.size() > 0 ? w - term.centre : w;
}

}  // namespace

bool RowSet::suits(const Scenarios& measure) {
  if (measure.centred->rows() < kRowSet.least_rows) return false;
  return measure.kind == Scenarios::Kind::kWorst ||
         (measure.kind == Scenarios::Kind::kShortfall && measure.alpha <= kRowSet.largest_alpha);
}

RowSet::RowSet(const Term& whole, const Scenarios& measure, double size)
    : whole_(whole), measure_(measure), size_(size), chosen_(measure.centred->rows(), false) {}

void RowSet::choose_worst(const ArrayXd& depths, Index free) {
  const auto order = worst_first(depths);
  Index count = 0;
  if (measure_.kind == Scenarios::Kind::kShortfall) {
    for (double mass = 0; mass < kRowSet.tails * measure_.alpha; ++count) {
      mass += measure_.centred->probabilities()[order[count].second];
    }
  }
  const double crossing = std::sqrt(static_cast<double>(free * std::max(free, count / 2)));
  count = std::min(count + 1 + static_cast<Index>(kRowSet.margin * crossing), length(order));
  for (Index rank = 0; rank < count; ++rank) chosen_[order[rank].second] = true;
}

void RowSet::add(const Vector& w, Index free, bool afresh) {
  if (afresh) std::fill(chosen_.begin(), chosen_.end(), false);
  const ArrayXd losses = row_losses(measure_, active_weights(whole_, w));
  if (!measure_.drawdown) {
    choose_worst(losses, free);
    return;
  }
  const ArrayXd depths = interior::Chain::drawdowns(losses);
  choose_worst(depths, free);
  // Each chosen date needs its peak. The dates with the deepest fall ahead are the next to be one.
  ArrayXd falls(losses.size());
  double fall = 0;
  bool wants_peak = false;
  for (Index t = losses.size() - 1; t >= 0; --t) {
    if (depths[t] == 0 && wants_peak) chosen_[t] = true;
    wants_peak = depths[t] > 0 && (wants_peak || chosen_[t]);
    falls[t] = fall;
    fall = std::max(fall + losses[t], 0.0);
  }
  choose_worst(falls, free);
}

Term RowSet::term() {
  const Panel& sample = *measure_.centred;
  Term term = whole_;
  term.size = size_;
  Indices rows;
  for (Index t = 0; t < sample.rows(); ++t) {
    if (chosen_[t]) rows.push_back(t);
  }
  part_.reset();
  if (static_cast<double>(rows.size()) >
      kRowSet.largest_share * static_cast<double>(sample.rows())) {
    return term;
  }
  panel_.resize(length(rows), sample.cols());
  if (measure_.drawdown) {
    sum_runs(measure_, chosen_, rows.back(), panel_);
  } else {
    copy_rows(sample, rows, panel_);
  }
  const Vector probabilities = gather(sample.probabilities(), rows);
  panel_.weigh(probabilities);
  part_ = measure_;
  part_->centred = &panel_;
  part_->alpha /= probabilities.sum();
  term.scenarios = part_;
  term.function = std::make_shared<TailMean>(*part_);
  if (term.centre.size() > 0) term.function = shifted(term.function, term.centre);
  return term;
}

bool RowSet::understates(const Vector& w, double harmless) const {
  if (!part_) return false;
  const Vector active = active_weights(whole_, w);
  Vector weights;
  const double whole = tail_mean(measure_, active, weights);
  return whole > harmless &&
         whole - tail_mean(*part_, active, weights) > kRowSet.negligible * std::abs(whole);
}

bool RoughHistory::suits(const Scenarios& measure) {
  return measure.drawdown &&
         measure.centred->rows() >= kRowSet.least_thinning * kRowSet.rough_dates;
}

RoughHistory::RoughHistory(const Term& whole, const Scenarios& measure, double size)
    : term_(whole) {
  const Panel& sample = *measure.centred;
  const Index stride = sample.rows() / kRowSet.rough_dates;
  std::vector<bool> chosen(sample.rows(), false);
  Indices dates;
  for (Index t = stride - 1; t < sample.rows(); t += stride) {
    chosen[t] = true;
    dates.push_back(t);
  }
  panel_.resize(length(dates), sample.cols());
  sum_runs(measure, chosen, dates.back(), panel_);
  panel_.weigh(gather(sample.probabilities(), dates));
  Scenarios rough = measure;
  rough.centred = &panel_;
  term_.scenarios = std::move(rough);
  term_.size = size;
}

}  // namespace tailfolio
