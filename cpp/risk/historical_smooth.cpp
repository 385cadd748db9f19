// Measures of a sample that weigh every losing row: lower moments, and entropic value at risk.
#include <algorithm>
#include <cmath>
#include <utility>

#include "risk/historical.hpp"

namespace tailfolio {
namespace {

// f(y) of the rows' losses y = threshold - (X + 1 mean') w. A subclass gives f, its gradient q and
// its Hessian diag(h) + sum_k scale_k p_k p_k' in y.
class RowObjective : public HistoricalObjective {
 public:
  explicit RowObjective(Scenarios scenarios)
      : s_(std::move(scenarios)),
        rows_(s_.centred->rows()),
        q_(Vector::Zero(s_.centred->padded_rows())),
        h_(q_),
        p_(q_),
        basis_(s_.mean.size(), kRank) {}

  double evaluate(const Vector& w, Vector& gradient) final {
    s_.centred->multiply(w, returns_);
    y_ = (s_.threshold - s_.mean.dot(w)) - returns_.head(rows_).array();
    const double value = weigh();
    gradient.resize(w.size());
    pull_back(q_, gradient);
    basis_.col(0) = gradient;
    return value;
  }

  Curvature& curvature() final {
    curvature_.clear(s_.mean.size());
    core_.setZero(kRank, kRank);
    if (!bend()) return curvature_;
    pull_back(p_, basis_.col(1));
    // The mean's part of (X + 1 mean')' diag(h) (X + 1 mean').
    s_.centred->multiply_transposed(h_, basis_.col(2));
    basis_.col(3) = s_.mean;
    core_(2, 3) = core_(3, 2) = 1;
    core_(3, 3) = h_.sum();
    curvature_.add_sample(*s_.centred, h_);
    curvature_.add_low_rank(basis_, core_);
    return curvature_;
  }

  const Vector& loss_slopes() const final { return q_; }

 protected:
  // Fills q_ from y_, and returns f.
  virtual double weigh() = 0;
  // Fills h_, p_ and the scales of q and p, which are the first two of core_. False if f is flat.
  virtual bool bend() = 0;

  static constexpr Index kRank = 4;
  Scenarios s_;
  Index rows_;
  Eigen::ArrayXd y_;
  Vector q_, h_, p_;
  Matrix core_;

 private:
  void pull_back(const Vector& by_row, Eigen::Ref<Vector> out) const {
    s_.centred->multiply_transposed(by_row, out);
    out = -out - by_row.sum() * s_.mean;
  }

  Vector returns_;
  Matrix basis_;
  Curvature curvature_;
};

class HistoricalExcess final : public RowObjective {
 public:
  HistoricalExcess(Scenarios scenarios, bool squared)
      : RowObjective(std::move(scenarios)), squared_(squared) {}

 private:
  double weigh() override {
    const auto share = s_.centred->probabilities().head(rows_).array();
    auto q = q_.head(rows_).array();
    if (s_.kind == Scenarios::Kind::kMeanExcess) {
      q = share * (y_ > 0).cast<double>();
      return (q * y_).sum();
    }
    q = share * y_.max(0.0);
    const double mean_square = (q * y_).sum();
    root_ = std::sqrt(mean_square);
    scale_ = squared_ ? 2 : (root_ > 0 ? 1 / root_ : 0);
    q *= scale_;
    return squared_ ? mean_square : root_;
  }

  bool bend() override {
    if (!(root_ > 0)) return false;
    const Vector& share = s_.centred->probabilities();
    for (Index t = 0; t < rows_; ++t) h_[t] = y_[t] > 0 ? scale_ * share[t] : 0;
    if (!squared_) core_(0, 0) = -1 / root_;
    return true;
  }

  bool squared_;
  double root_ = 0, scale_ = 0;
};

// The rows are tilted by exp(theta y), with theta = 1 / z such that the tilt's relative entropy is
// -log alpha (Ahmadi-Javid, 2012). If the worst loss has a probability of alpha, no theta is large
// enough, and the measure is that loss.
class HistoricalEntropic final : public RowObjective {
 public:
  explicit HistoricalEntropic(Scenarios scenarios)
      : RowObjective(std::move(scenarios)), masses_(row_masses(*s_.centred)), log_masses_(masses_) {
    for (double& entry : log_masses_) entry = std::log(entry);
  }

 private:
  double weigh() override {
    const double worst = y_.maxCoeff();
    y_ -= worst;
    const double count = s_.alpha * static_cast<double>(rows_);
    auto q = q_.head(rows_).array();
    q = masses_ * (y_ == 0).cast<double>();
    const double ties = q.sum();
    variance_ = 0;
    if (ties >= count * (1 - kRounding) || !std::isfinite(worst)) {
      q *= 1 / ties;
      return worst;
    }
    // Newton's method in log theta, from the last root.
    const double spread = -y_.mean();
    double x = log_theta_ - std::log(spread);
    double low = -kInfinity;
    double high = kInfinity;
    double log_total = 0;
    for (int iteration = 0; iteration < kMostIterations; ++iteration) {
      theta_ = std::exp(x);
      q = theta_ * y_ + log_masses_;
      const double peak = q.maxCoeff();
      q = (q - peak).max(kLeastExponent).exp();
      const double total = q.sum();
      q *= 1 / total;
      log_total = peak + std::log(total / count);
      mean_ = (q * y_).sum();
      variance_ = (q * (y_ - mean_).square()).sum();
      const double miss = log_total - theta_ * mean_;
      if (std::abs(miss) < kRounding || high - low < kRounding) break;
      (miss > 0 ? low : high) = x;
      x += std::clamp(miss / (square(theta_) * variance_), -kLongestStep, kLongestStep);
      if (!(x > low && x < high)) x = (low + high) / 2;
    }
    log_theta_ = std::log(theta_ * spread);
    return worst + log_total / theta_;
  }

  bool bend() override {
    if (!(variance_ > 0)) return false;
    h_ = theta_ * q_;
    p_.head(rows_) = q_.head(rows_).array() * (y_ - mean_);
    core_(0, 0) = -theta_;
    core_(1, 1) = -theta_ / variance_;
    return true;
  }

  static constexpr int kMostIterations = 200;
  static constexpr double kRounding = 1e-13;
  static constexpr double kLongestStep = 2;
  static constexpr double kLeastExponent = -200;  // keeps the products clear of denormal numbers
  Eigen::ArrayXd masses_, log_masses_;
  double log_theta_ = 2, theta_ = 0, mean_ = 0, variance_ = 0;
};

}  // namespace

std::unique_ptr<Objective> historical_excess(Scenarios scenarios, bool squared) {
  return std::make_unique<HistoricalExcess>(std::move(scenarios), squared);
}

std::unique_ptr<Objective> historical_entropic(Scenarios scenarios) {
  return std::make_unique<HistoricalEntropic>(std::move(scenarios));
}

}  // namespace tailfolio
