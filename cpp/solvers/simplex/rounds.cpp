#include "solvers/simplex/rounds.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "solvers/duality.hpp"
#include "solvers/feasibility.hpp"

namespace tailfolio::simplex {

Rounds::Rounds(const Problem& problem, const Program& program, const Scenarios& measure, Vector z)
    : problem_(problem),
      program_(program),
      measure_(measure),
      weight_(problem.terms[0].weight),
      centre_(problem.terms[0].term.centre),
      z_(std::move(z)),
      band_(measure),
      chosen_(program.size(), false) {
  program.to_weights(z_, w_);
  band_.move(centre_.size() > 0 ? w_ - centre_ : w_);
  draw_band(false);
}

bool Rounds::run() {
  guess_gains();
  bool moved = true;
  for (int round = 0; round < kSimplex.most_rounds; ++round) {
    if (round > 0) draw_band(round >= kSimplex.rounds_shedding_rows || !moved);
    if (!choose_columns(round >= kSimplex.rounds_shedding_columns || !moved)) return false;
    pose();
    const bool whole = length(columns_) == z_.size();
    const bool brief = !whole && round < kSimplex.short_rounds;
    const Tableau::End end =
        tableau_.solve((brief ? 1 : kSimplex.steps_a_column) * (length(columns_) + 1));
    steps_ += tableau_.steps();
    const bool optimal = end == Tableau::End::kOptimal;
    if (end == Tableau::End::kUnbounded || (!optimal && !brief)) return false;
    moved = read_point();
    const bool settled = band_.catch_strays(kSimplex.negligible * row_unit_) == 0 && optimal;
    if (!settled && z_.size() <= kSimplex.all_columns) continue;  // no use for prices yet
    if (!price() && settled) return w_.lpNorm<Eigen::Infinity>() < kUnbounded;
  }
  return false;
}

bool Rounds::tied() const {
  std::vector<bool> basic(w_.size(), false);
  for (Index a = 0; a < length(columns_); ++a) {
    if (tableau_.basic(a)) basic[program_.asset[columns_[a]]] = true;
  }
  // Another segment of a basic weight can only take that one's place.
  for (Index k = 0; k < z_.size(); ++k) {
    if (!basic[program_.asset[k]] && std::abs(reduced_[k]) < kSimplex.tie * unit_) return true;
  }
  Vector change(w_.size());
  for (Index item = length(columns_); item < first_row() + length(band_.inside()); ++item) {
    if (!tableau_.indifferent(item, kSimplex.tie)) continue;
    change.setZero();
    for (Index a = 0; a < length(columns_); ++a) {
      change[program_.asset[columns_[a]]] += program_.sign[columns_[a]] * tableau_.rate(a, item);
    }
    if (change.lpNorm<Eigen::Infinity>() > kFeasibility) return true;
  }
  return false;
}

Solution Rounds::certify() const {
  Solution solution;
  solution.weights = w_;
  solution.iterations = steps_;
  solution.gradient = weight_ * risk_gradient_;
  solution.prices.gradient = gradient_;
  program_.price(multipliers_, solution.prices);
  const double reach = 1 + 2 * w_.lpNorm<1>();
  double bound = weight_ * risk_constant_ + problem_.constant + program_.offset_charge +
                 gradient_.dot(program_.offset);
  if (centre_.size() > 0) bound -= solution.gradient.dot(centre_);
  for (Index k = 0; k < z_.size(); ++k) {
    bound += least_product(reduced_[k], program_.lower[k], program_.upper[k], reach);
  }
  for (Index r = 0; r < multipliers_.size(); ++r) {
    bound += least_product(multipliers_[r], program_.row_lower[r], program_.row_upper[r], reach);
  }
  const double risk = problem_.risk(w_);
  const double costs = problem_.costs(w_);
  solution.objective = risk + costs;
  solution.lower_bound = std::min(bound, solution.objective);
  const double scale = std::max(std::abs(risk) + std::abs(costs), kLeastGapScale * unit_);
  solution.gap = solution.residual = std::abs(solution.objective - bound) / scale;
  if (solution.residual <= kProof) solution.status = Status::kOptimal;
  return solution;
}

void Rounds::draw_band(bool keep) {
  constexpr double kLeastUnit = 1e-3;  // of the assets' own risk
  constexpr Index kFewestFree = 12;
  Index free = 0;
  for (Index k = 0; k < z_.size(); ++k) free += inside(k) ? 1 : 0;
  free = std::max(free, kFewestFree);
  const double crossing = std::sqrt(static_cast<double>(free * std::max(free, band_.tail())));
  const double width = (band_.has_level() ? kSimplex.band : kSimplex.central_band) * crossing;
  band_.draw(std::max(kSimplex.least_band, static_cast<Index>(width)), keep);
  row_unit_ = std::max(band_.spread(), kLeastUnit * problem_.scales.mean());
  if (row_unit_ == 0) row_unit_ = 1;
  unit_ = std::max(weight_ * row_unit_, program_.cost.lpNorm<Eigen::Infinity>());
  if (problem_.linear.size() > 0)
    unit_ = std::max(unit_, problem_.linear.lpNorm<Eigen::Infinity>());
}

void Rounds::find_slopes(const Vector& row_weights) {
  risk_constant_ = band_.minorant(row_weights, risk_gradient_);
  gradient_ = weight_ * risk_gradient_;
  if (problem_.linear.size() > 0) gradient_ += problem_.linear;
  program_.pull_back(gradient_, reduced_);
  for (Index k = 0; k < z_.size(); ++k) reduced_[k] -= program_.rows.col(k).dot(multipliers_);
}

void Rounds::guess_gains() {
  multipliers_.setZero(program_.rows.rows());
  reduced_.setZero(z_.size());
  if (z_.size() <= kSimplex.all_columns) return;
  Vector row_weights(length(band_.inside()));
  for (Index i = 0; i < row_weights.size(); ++i) {
    row_weights[i] = band_.excess(band_.inside()[i]) >= 0 ? kInfinity : 0;
  }
  find_slopes(row_weights);
  if (program_.has_net && w_.sum() > 0) reduced_ -= gradient_.dot(w_) / w_.sum() * program_.sign;
}

bool Rounds::choose_columns(bool keep) {
  columns_.clear();
  std::vector<std::pair<double, Index>> candidates;
  Index free = 0;
  for (Index k = 0; k < z_.size(); ++k) {
    free += inside(k) ? 1 : 0;
    if (inside(k) || z_.size() <= kSimplex.all_columns || (keep && chosen_[k])) {
      columns_.push_back(k);
    } else {
      candidates.emplace_back(gain(k), k);
    }
  }
  const Index added =
      std::min(length(candidates), kSimplex.least_added + std::max(free / 2, flipped_));
  std::nth_element(candidates.begin(), candidates.begin() + added, candidates.end(),
                   std::greater<>());
  for (Index c = 0; c < added; ++c) columns_.push_back(candidates[c].second);
  std::fill(chosen_.begin(), chosen_.end(), false);
  for (const Index k : columns_) chosen_[k] = true;
  return free <= kSimplex.most_inside;
}

void Rounds::pose() {
  const Indices& rows = band_.inside();
  const Index limits = program_.rows.rows();
  const double risk_share = weight_ * row_unit_ / unit_;
  tableau_.reset(first_limit(), limits + length(rows));
  for (Index a = 0; a < length(columns_); ++a) {
    const Index k = columns_[a];
    const Index asset = program_.asset[k];
    double slope = weight_ * band_.folded_slope(asset);
    if (problem_.linear.size() > 0) slope += problem_.linear[asset];
    slope = (program_.sign[k] * slope + program_.cost[k]) / unit_;
    tableau_.set(a, {z_[k], program_.lower[k], program_.upper[k], slope});
    double* column = std::copy_n(program_.rows.col(k).data(), limits, tableau_.column(a));
    const double* returns = measure_.centred->column(asset).data();
    const double factor = -program_.sign[k] / row_unit_;
    const double mean = measure_.mean[asset];
    for (const Index t : rows) *column++ = factor * (returns[t] + mean);
  }
  if (band_.has_level()) {
    double slope = 1;
    for (const Index t : band_.above()) slope -= band_.cost(t);
    tableau_.set(length(columns_),
                 {band_.level() / row_unit_, -kInfinity, kInfinity, risk_share * slope});
    std::fill_n(tableau_.column(length(columns_)) + limits, length(rows), -1.0);
  }
  const Vector activity = program_.rows * z_;
  for (Index r = 0; r < limits; ++r) {
    tableau_.set(first_limit() + r, {activity[r], program_.row_lower[r], program_.row_upper[r], 0});
  }
  for (Index i = 0; i < length(rows); ++i) {
    const double excess = band_.excess(rows[i]) / row_unit_;
    const double cost = risk_share * band_.cost(rows[i]);
    tableau_.set(first_row() + i, excess > 0 ? Item{excess, 0, kInfinity, cost, cost}
                                             : Item{excess, -kInfinity, 0, 0, cost});
  }
}

bool Rounds::read_point() {
  flipped_ = 0;
  for (Index a = 0; a < length(columns_); ++a) {
    const Index k = columns_[a];
    double value = tableau_.value(a);
    if (value < program_.lower[k] + kSimplex.negligible) value = program_.lower[k];
    if (value > program_.upper[k] - kSimplex.negligible) value = program_.upper[k];
    flipped_ += std::exchange(z_[k], value) != value && !inside(k) ? 1 : 0;
  }
  Vector change = -w_;
  program_.to_weights(z_, w_);
  change += w_;
  band_.move(change);
  if (band_.has_level()) band_.set_level(row_unit_ * tableau_.value(length(columns_)));
  return change.lpNorm<Eigen::Infinity>() > kFeasibility;
}

bool Rounds::price() {
  for (Index r = 0; r < multipliers_.size(); ++r) {
    multipliers_[r] = -unit_ * tableau_.price(first_limit() + r);
  }
  Vector row_weights(length(band_.inside()));
  for (Index i = 0; i < row_weights.size(); ++i) {
    row_weights[i] = tableau_.price(first_row() + i) * unit_ / (weight_ * row_unit_);
  }
  find_slopes(row_weights);
  for (Index k = 0; k < z_.size(); ++k) {
    if (!chosen_[k] && gain(k) > kSimplex.negligible * unit_) return true;
  }
  return false;
}

}  // namespace tailfolio::simplex
