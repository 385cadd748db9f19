#include "kurtosis/squares_tree.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/parallel.hpp"
#include "kurtosis/hull.hpp"

namespace tailfolio {
namespace {

constexpr double kEntryPrice = 100;   // nanoseconds a coefficient, to set up a fit
constexpr Index kPauseInterval = 24;  // iterations
// How much an edge counts for the weight of its ends alone, when no edge parts the weak points.
constexpr double kSharedWeight = 0.05;
constexpr int kVarianceSweeps = 200;
// An anchor with less than this share of the variance that its weights could have is rounding
// noise. Above it, the second constant covers the rounding.
constexpr double kLeastAnchorVariance = 1e-6;
constexpr double kAnchorAllowance = 1 + 1e-5;

// Roughly the mixture of vertices of least variance, by coordinate descent on y'Cy / 2 - sum(y).
Vector least_variance(const Matrix& covariance) {
  Vector y = Vector::Zero(covariance.rows());
  for (Index step = 0; step < kVarianceSweeps * y.size(); ++step) {
    const Index i = step % y.size();
    y[i] = std::max(y[i] + (1 - covariance.col(i).dot(y)) / covariance(i, i), 0.0);
  }
  return y;
}

Vector combine(const Matrix& columns, const Vector& weights) { return columns * weights; }

}  // namespace

SquaresTree::SquaresTree(Root& root, const FactorFit::Settings& settings)
    : root_(root),
      settings_(settings),
      proof_{settings.level},
      credit_(-kEntryPrice * static_cast<double>(root.monomials().count(4))) {}

Verdict SquaresTree::advance(double work, Budget& budget) {
  credit_ += work;
  while (!open_.empty() && credit_ > 0 && !budget.spent()) {
    check_interrupt();
    if (fit_ && fit_->stalled() && !fit_->grow()) split();
    if (!fit_ && !enter_cell(budget)) continue;
    const double cost = fit_->advance();
    credit_ -= cost;
    budget.work += cost;
    if (fit_->proved()) {
      proof_.squares.push_back(fit_->squares());
      proof_.squares.back().cell = open_.back().number;
      budget.limit_record(proof_);
      open_.pop_back();
      fit_.reset();
    } else if (++iterations_ % kPauseInterval == 0 || fit_->stalled()) {
      witness_ = cell_.portfolio(weak_point());
      root_.cut_off(witness_);
      if (root_.cuts().rows() > cell_.cuts.rows()) {
        load_cell();
        fit_->add_cuts(cell_);
      }
      if (!fit_->stalled() && iterations_ < next_challenge_) return Verdict::kPaused;
      next_challenge_ = 2 * iterations_;
      return Verdict::kChallenged;
    }
  }
  return open_.empty() ? Verdict::kProved : Verdict::kOpen;
}

// Starts a fit on the last open cell. False if the Bernstein bound closes it first.
bool SquaresTree::enter_cell(Budget& budget) {
  ++budget.nodes;
  load_cell();
  if (Hull hull(cell_); hull.proves(cell_)) {
    hull.record(open_.back().number, proof_);
    open_.pop_back();
    return false;
  }
  fit_ = std::make_unique<FactorFit>(cell_, settings_);
  return true;
}

void SquaresTree::load_cell() {
  cell_ = root_.at_level(settings_.level);
  Cell::Undo undo;
  for (const Split& split : open_.back().route) cell_.split(split, undo);
}

Vector SquaresTree::weak_point() const {
  return combine(fit_->weak_moments(), Vector::Ones(cell_.corners()));
}

// Halves the edge that best parts the points on which the excesses lie. If the cell is too small
// to split, the tree can never close, and asks for no more work.
void SquaresTree::split() {
  const Matrix moments = fit_->weak_moments();
  fit_.reset();
  Index moved = 0;
  Index towards = 0;
  double best = 0;
  for (Index i = 0; i < cell_.corners(); ++i) {
    for (Index j = 0; j < i; ++j) {
      const double parted = std::max(std::min(moments(i, i), moments(j, j)) - moments(i, j), 0.0);
      const double shared = std::sqrt(moments(i, i) * moments(j, j));
      const double score = (parted + kSharedWeight * shared) * cell_.edge(i, j);
      if (!(score > best)) continue;
      best = score;
      moved = i;
      towards = j;
    }
  }
  if (moved == towards || length(open_.back().route) >= deepest_split(cell_.corners())) {
    credit_ = -kInfinity;
    return;
  }
  const Split half = cell_.halving(moved, towards);
  OpenCell other = open_.back();
  open_.back().number = proof_.add_split(other.number, half);
  open_.back().route.push_back(half);
  other.number = open_.back().number + 1;
  other.route.push_back(half.mirrored());
  open_.push_back(std::move(other));
}

// For any portfolio y, h = Cy / sqrt(y'Cy) has (h'x)^2 <= m2(x), by the Cauchy-Schwarz inequality.
// So where the squares fall short by d (h'x)^4, they prove a level that is lower by d.
std::optional<Proof> SquaresTree::raise(double& bound) const {
  std::optional<Proof> proof;
  if (!fit_ || !open_.back().route.empty()) return proof;
  for (const Vector& y : {weak_point(), least_variance(cell_.covariance)}) {
    Vector h = combine(cell_.covariance, y);
    const double variance = h.dot(y);
    if (!(h.minCoeff() > kLeastAnchorVariance * y.sum())) continue;
    h /= std::sqrt(variance);
    const double level = settings_.level - kAnchorAllowance * fit_->shortfall(h);
    if (!(level > bound)) continue;
    bound = level;
    proof = Proof{settings_.level, cell_.portfolio(y)};
    proof->squares.push_back(fit_->squares());
  }
  return proof;
}

}  // namespace tailfolio
