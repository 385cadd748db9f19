#include "risk/historical.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tailfolio {
namespace {

// 0.07 * 100 is a hair above 7, which must not count as an eighth row.
constexpr double kFullTail = 1 - 1e-12;

class Historical final : public HistoricalObjective {
 public:
  Historical(Scenarios tail, bool shortfall)
      : tail_(std::move(tail)),
        shortfall_(shortfall),
        rows_(tail_.centred->rows()),
        count_(tail_.alpha * static_cast<double>(rows_)),
        masses_(row_masses(*tail_.centred)),
        weights_(Vector::Zero(tail_.centred->padded_rows())),
        bends_(weights_),
        basis_(tail_.centred->cols(), 1),
        core_(1, 1) {}

  double value(const Vector& w) override {
    // An answer is valued for its proof, and again for its report.
    if (valued_.size() > 0 && w == valued_) return risk_;
    valued_.resize(0);
    tail_.centred->multiply(w, returns_);
    risk_ = (width_ > 0 ? weigh_softly(boundary()) : weigh(boundary())) - tail_.mean.dot(w);
    valued_ = w;
    return risk_;
  }

  double evaluate(const Vector& w, Vector& gradient) override {
    const double risk = value(w);
    gradient.resize(w.size());
    tail_.centred->multiply_transposed(weights_, gradient);
    gradient = -gradient - tail_.mean;
    return risk;
  }

  Curvature& curvature() override {
    curvature_.clear(basis_.rows());
    if (width_ > 0 && bends_.sum() > 0) {
      tail_.centred->multiply_transposed(bends_, basis_.col(0));
      core_(0, 0) = -1 / bends_.sum();
      curvature_.add_sample(*tail_.centred, bends_);
      curvature_.add_low_rank(basis_, core_);
    }
    return curvature_;
  }

  const Vector& loss_slopes() const override { return weights_; }

  double centre_kinks(const Vector& /*w*/) override { return kInfinity; }
  bool round_kinks(double width) override {
    width_ = shortfall_ ? width : 0;
    scale_ = 0;
    valued_.resize(0);
    return shortfall_;
  }

 private:
  // The worst loss is the same whatever the probabilities.
  bool counts_rows() const {
    return !tail_.centred->weighted() || tail_.kind == Scenarios::Kind::kWorst;
  }

  // The least return at or below which lies the whole tail.
  double boundary() {
    if (counts_rows()) {
      sorted_ = returns_.head(rows_);
      double* const row = sorted_.data() + boundary_rank(rows_, tail_.alpha);
      std::nth_element(sorted_.data(), row, sorted_.data() + rows_);
      return *row;
    }
    // Bisection on the rank. Each selection works on half of the last, so it takes linear time.
    ranked_.resize(rows_);
    for (Index t = 0; t < rows_; ++t) ranked_[t] = {returns_[t], masses_[t]};
    double wanted = kFullTail * count_;
    auto low = ranked_.begin();
    for (auto high = ranked_.end(); high - low > 1;) {
      const auto middle = low + (high - low) / 2;
      std::nth_element(low, middle, high, [](auto& a, auto& b) { return a.first < b.first; });
      double mass = 0;
      for (auto row = low; row < middle; ++row) mass += row->second;
      if (mass < wanted) {
        wanted -= mass;
        low = middle;
      } else {
        high = middle;
      }
    }
    return low->first;
  }

  double weigh(double boundary) {
    const auto p = returns_.head(rows_).array();
    double below = 0;
    double tied = 0;
    for (Index t = 0; t < rows_; ++t) {
      if (p[t] <= boundary) (p[t] < boundary ? below : tied) += masses_[t];
    }
    const double inside = shortfall_ ? 1 / count_ : 0;
    const double edge = (1 - below * inside) / tied;
    for (Index t = 0; t < rows_; ++t) {
      weights_[t] = masses_[t] * (p[t] < boundary ? inside : (p[t] == boundary ? edge : 0));
    }
    return -weights_.dot(returns_);
  }

  double weigh_softly(double level) {
    // The width is tied to the first portfolio seen, so that the function stays fixed and convex.
    if (scale_ == 0) {
      scale_ = std::sqrt(returns_.cwiseAbs2().dot(tail_.centred->probabilities()));
      shares_ = masses_ / count_;
      if (counts_rows()) shares_.setConstant(1 / count_);
    }
    const double width = width_ * scale_;
    const auto p = returns_.head(rows_).array();
    auto inside = weights_.head(rows_).array();
    auto bends = bends_.head(rows_).array();
    double low = p.minCoeff() - 40 * width;
    double high = p.maxCoeff() + 40 * width;
    for (int iteration = 0; iteration < 200; ++iteration) {
      inside = (1 + ((p - level) / width).min(200.0).max(-200.0).exp()).inverse();
      bends = shares_ * inside * (1 - inside) / width;
      inside *= shares_;
      const double miss = 1 - inside.sum();
      if (std::abs(miss) < 1e-14 || high - low <= kEpsilon * (std::abs(level) + width)) break;
      (miss > 0 ? low : high) = level;
      level += miss / bends.sum();
      if (!(level > low && level < high)) level = (low + high) / 2;
    }
    const auto excess = (level - p) / width;
    const auto softplus = excess.max(0.0) + (-excess.abs().min(200.0)).exp().log1p();
    return width * (shares_ * softplus).sum() - level;
  }

  Scenarios tail_;
  bool shortfall_;
  Index rows_;
  double count_;
  double width_ = 0, scale_ = 0, risk_ = 0;
  Eigen::ArrayXd masses_, shares_;
  Vector valued_;  // the weights that risk_ and the rows' weights belong to
  Vector returns_, sorted_, weights_, bends_;
  std::vector<std::pair<double, double>> ranked_;  // returns with their masses
  Matrix basis_, core_;
  Curvature curvature_;
};

}  // namespace

Index boundary_rank(Index rows, double alpha) {
  return static_cast<Index>(std::ceil(alpha * static_cast<double>(rows) * kFullTail)) - 1;
}

Eigen::ArrayXd row_masses(const Panel& sample) {
  const Index rows = sample.rows();
  if (!sample.weighted()) return Eigen::ArrayXd::Ones(rows);
  return static_cast<double>(rows) * sample.probabilities().head(rows);
}

bool fills_tail(double probability, double alpha) { return probability >= kFullTail * alpha; }

std::unique_ptr<Objective> historical_shortfall(Scenarios tail) {
  return std::make_unique<Historical>(std::move(tail), true);
}

std::unique_ptr<Objective> historical_quantile(Scenarios tail) {
  return std::make_unique<Historical>(std::move(tail), false);
}

}  // namespace tailfolio
