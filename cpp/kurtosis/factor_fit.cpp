#include "kurtosis/factor_fit.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/linalg.hpp"

namespace tailfolio {
namespace {

// The main rank starts at this plus the number of pairs held, since the squares must be of nearly
// full rank on the face of the minimum.
constexpr Index kSpareRank = 24;
constexpr Index kMostFirstRank = 160;
constexpr Index kFirstSideRank = 2;
constexpr double kFirstSpread = 0.035;  // of the random factors
constexpr double kLaterSpread = 0.01;
// The aim lies this share of the way from the goal to the best that could be proved.
constexpr double kMarginShare = 0.6;
// So often, the aim is lowered by this share of each excess: the method of multipliers, with a leak
// that keeps them bounded when the aim is out of reach. It halves the iterations.
constexpr Index kAimInterval = 8;
constexpr double kCarriedShare = 0.9;
// With fewer excesses than this for each pair, or earlier than this, the curvatures jump as
// excesses come and go.
constexpr Index kReliableSlopes = 4;
constexpr Index kReliableIterations = 64;
// A fit has stalled if the violation has not fallen to this share in the last fifth of its
// iterations, and in at least so many. A larger cell waits longer, since its halves cost more.
constexpr double kGain = 0.6;
constexpr Index kStallIterations = 100;
constexpr double kBytesAFactor = 128;
constexpr double kNanosecondsAFactor = 8;
constexpr double kLeastFourthMoment = 1e-12;

}  // namespace

FactorFit::FactorFit(const Cell& cell, const Settings& settings)
    : monomials_(*cell.monomials),
      settings_(settings),
      units_(cell.corners()),
      covariance_(cell.covariance),
      goal_(cell.coefficients) {
  const Index n = cell.corners();
  double variance = 0;
  for (Index i = 0; i < n; ++i) {
    const double fourth =
        goal_[monomials_.quartic(i, i, i, i)] + settings.level * square(covariance_(i, i));
    units_[i] = std::pow(std::max(fourth, kLeastFourthMoment), -0.25);
    variance += square(units_[i]) * covariance_(i, i) / static_cast<double>(n);
  }
  for (Index i = 0; i < n; ++i) units_[i] /= std::sqrt(variance);
  for (Index e = 0; e < n * n; ++e) covariance_(e) *= units_[e / n] * units_[e % n];
  for (Index m = 0; m < goal_.size(); ++m) {
    for (const Index i : monomials_.factors(4, m)) goal_[m] *= units_[i];
  }
  aim_ = goal_;

  const Index pairs_held = settings.held * (settings.held + 1) / 2;
  const Index rank = std::min({kSpareRank + pairs_held, kMostFirstRank, monomials_.count(2)});
  reshape({n, 0, SquaresShape::rounded(rank), kFirstSideRank, kFirstSideRank});
  add_cuts(cell);
}

void FactorFit::add_cuts(const Cell& cell) {
  SquaresShape shape = squares_->shape();
  rows_.clear();
  row_units_.setZero(cell.cuts.rows());
  slacks_.setZero(shape.variables, cell.cuts.rows());
  for (Index r = 0; r < cell.cuts.rows(); ++r) {
    if (cell.cuts.row(r).minCoeff() >= 0) continue;
    double* slack = &slacks_(0, length(rows_));
    double size = 0;
    for (Index i = 0; i < shape.variables; ++i) size += square(cell.cuts(r, i) * units_[i]);
    const double unit = row_units_[length(rows_)] = 1 / std::sqrt(size);
    for (Index i = 0; i < shape.variables; ++i) slack[i] = cell.cuts(r, i) * units_[i] * unit;
    rows_.push_back(r);
  }
  // Any subset of the cuts is valid, so those that do not fit are left out.
  const Index before = shape.cuts;
  for (shape.cuts = length(rows_); shape.cuts > before && !reshape(shape);) --shape.cuts;
}

bool FactorFit::grow() {
  const double before = std::exchange(stalled_at_, gained_);
  SquaresShape shape = squares_->shape();
  const Index full = SquaresShape::rounded(shape.pairs());
  if (!(gained_ < square(kGain) * before) ||
      (shape.main == full && shape.side >= shape.variables)) {
    return false;
  }
  shape.main = std::min(2 * shape.main, full);
  shape.side = shape.cut = std::min(2 * shape.side, std::max(shape.variables, shape.side));
  return reshape(shape);
}

// Keeps the old factors, and starts the new ones small. False if they would not fit in memory.
bool FactorFit::reshape(const SquaresShape& shape) {
  const double bytes = kBytesAFactor * static_cast<double>(shape.size()) +
                       static_cast<double>(monomials_.count(3) * shape.cuts) * sizeof(double);
  if (squares_ && bytes > settings_.memory) return false;
  Vector factors(shape.size());
  const double spread = iterations_ > 0 ? kLaterSpread : kFirstSpread;
  for (double& factor : factors) factor = spread * (random_.uniform() - 0.5);
  if (squares_) {
    const SquaresShape& old = squares_->shape();
    const auto keep = [&](Index from, Index to, Index count) {
      std::copy_n(&at_.point[from], count, &factors[to]);
    };
    for (Index p = 0; p < shape.pairs(); ++p) keep(p * old.main, p * shape.main, old.main);
    keep(old.side_start(0), shape.side_start(0), old.cut_start(0) - old.side_start(0));
    for (Index r = 0; r < old.cuts; ++r) {
      keep(old.cut_start(r), shape.cut_start(r), old.cut_start(1) - old.cut_start(0));
    }
  }
  at_.point = std::move(factors);
  squares_ = std::make_unique<Squares>(monomials_, shape, slacks_);
  lbfgs_ = Lbfgs();
  iterations_ = last_gain_ = 0;
  next_rotation_ = 2 * kAimInterval;  // moving the aim then restores the gradient
  gained_ = kInfinity;
  return true;
}

double FactorFit::advance() {
  if (iterations_ == 0) evaluate(at_);
  if (iterations_ == next_rotation_) rotate();
  if (iterations_++ % kAimInterval == 0) move_aim();
  lbfgs_.step(at_, [this](Iterate& trial) { evaluate(trial); });
  if (violation_ < kGain * gained_) {
    gained_ = violation_;
    last_gain_ = iterations_;
  }
  proved_ = violation_ == 0 && squares_->lie_below(at_.point, coefficients_, goal_);
  return std::exchange(work_, 0);
}

bool FactorFit::stalled() const {
  const Index patience = kStallIterations + monomials_.count(2) / 2;
  return iterations_ - last_gain_ > std::max(patience, iterations_ / 5);
}

// Turns the main factors to their principal axes, which leaves their squares as they are. A market
// that dominates them then lies in one column, where a diagonal preconditioner can see it.
void FactorFit::rotate() {
  const SquaresShape& shape = squares_->shape();
  Eigen::Map<Matrix> main(at_.point.data(), shape.main, shape.pairs());
  Matrix product, axes;
  Vector values;
  multiply(main, Matrix(main.transpose()), product);
  symmetric_eigen(product, values, axes);
  multiply_transposed(axes, main, product);
  std::copy_n(product.data(), product.size(), main.data());
  next_rotation_ *= 2;
  lbfgs_ = Lbfgs();
}

void FactorFit::evaluate(Iterate& at) {
  squares_->expand(at.point, coefficients_);
  measure(at);
  work_ += squares_->nanoseconds(length(slopes_)) +
           kNanosecondsAFactor * static_cast<double>(at.point.size());
}

// The loss and its gradient, from the coefficients at the point.
void FactorFit::measure(Iterate& at) {
  slopes_.clear();
  at.value = violation_ = 0;
  const double* coefficients = coefficients_.data();
  const double* aim = aim_.data();
  for (Index m = 0, count = aim_.size(); m < count; ++m) {
    const double excess = coefficients[m] - aim[m];
    if (excess <= 0) continue;
    const double orderings = monomials_.orderings(4, m);
    slopes_.push_back({monomials_.factors(4, m), static_cast<float>(orderings * excess)});
    at.value += orderings * square(excess) / 2;
    violation_ += orderings * square(std::max(coefficients[m] - goal_[m], 0.0));
  }
  squares_->pull_back(at.point, slopes_, at.gradient);
}

// The quartic is room * m2^2 at the minimum, which is all the margin there is. The weak point
// stands in for the minimum, since that may lie in another cell.
void FactorFit::move_aim() {
  const Index n = units_.size();
  Vector weak = Vector::Constant(n, kEpsilon);
  for (const auto& [factors, slope] : slopes_) {
    for (const Index i : factors) weak[i] += slope;
  }
  double variance = 0;
  for (Index e = 0; e < n * n; ++e) variance += covariance_(e) * weak[e / n] * weak[e % n];
  const double margin = kMarginShare * settings_.room * square(variance / square(weak.sum()));
  // The first excesses are those of random factors, and not worth carrying.
  const double carried = iterations_ > 2 * kAimInterval ? kCarriedShare : 0;
  for (Index m = 0; m < aim_.size(); ++m) {
    aim_[m] = goal_[m] - margin - carried * std::max(coefficients_[m] - aim_[m], 0.0);
  }
  measure(at_);

  std::vector<CoefficientSlope> weights = slopes_;
  for (auto& [f, weight] : weights) {
    const Index monomial = monomials_.quartic(f[0], f[1], f[2], f[3]);
    weight = static_cast<float>(monomials_.orderings(4, monomial));
  }
  squares_->curvatures(at_.point, weights, curvatures_);
  const bool many = length(slopes_) > kReliableSlopes * monomials_.count(2);
  lbfgs_.precondition(curvatures_, many && iterations_ > kReliableIterations);
  work_ += 2 * (squares_->nanoseconds(length(slopes_)) - squares_->nanoseconds(0));
}

Matrix FactorFit::weak_moments() const {
  Matrix moments = Matrix::Constant(units_.size(), units_.size(), kEpsilon * kEpsilon);
  for (const auto& [f, slope] : slopes_) {
    for (int e = 0; e < 16; ++e) {
      const Index i = f[e / 4];
      const Index j = f[e % 4];
      if (e / 4 != e % 4) moments(i, j) += slope * units_[i] * units_[j];
    }
  }
  return moments;
}

double FactorFit::shortfall(const Vector& h) const {
  if (iterations_ == 0) return kInfinity;
  const double rounding = squares_->rounding(at_.point);
  double most = 0;
  for (Index m = 0; m < goal_.size(); ++m) {
    double lack = coefficients_[m] - goal_[m] + rounding;
    if (lack <= 0) continue;
    for (const Index i : monomials_.factors(4, m)) lack /= h[i] * units_[i];
    if (std::isnan(lack)) return kInfinity;
    most = std::max(most, lack);
  }
  return most;
}

CellSquares FactorFit::squares() const {
  return {squares_->shape(), at_.point, units_, rows_, row_units_};
}

}  // namespace tailfolio
