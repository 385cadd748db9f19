#include "risk/historical.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tailfolio {
namespace {

class Historical final : public Objective {
 public:
  Historical(Scenarios tail, bool shortfall)
      : tail_(std::move(tail)),
        shortfall_(shortfall),
        rows_(tail_.centred->rows()),
        count_(tail_.alpha * static_cast<double>(rows_)),
        weights_(Vector::Zero(tail_.centred->padded_rows())),
        bends_(weights_),
        basis_(tail_.centred->cols(), 1),
        core_(1, 1) {}

  double evaluate(const Vector& w, Vector& gradient) override {
    tail_.centred->multiply(w, returns_);
    sorted_ = returns_.head(rows_);
    double* const boundary = sorted_.data() + boundary_rank(rows_, tail_.alpha);
    std::nth_element(sorted_.data(), boundary, sorted_.data() + rows_);
    const double value = width_ > 0 ? weigh_softly(*boundary) : weigh(*boundary);
    gradient.resize(w.size());
    tail_.centred->multiply_transposed(weights_, gradient);
    gradient = -gradient - tail_.mean;
    return value - tail_.mean.dot(w);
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

  bool round_kinks(double width) override {
    width_ = shortfall_ ? width : 0;
    scale_ = 0;
    return shortfall_;
  }

 private:
  double weigh(double boundary) {
    const auto p = returns_.head(rows_).array();
    const auto below = static_cast<double>((p < boundary).count());
    const auto tied = static_cast<double>((p == boundary).count());
    const double inside = shortfall_ ? 1 / count_ : 0;
    const double edge = (1 - below * inside) / tied;
    for (Index t = 0; t < rows_; ++t) {
      weights_[t] = p[t] < boundary ? inside : (p[t] == boundary ? edge : 0);
    }
    return -weights_.dot(returns_);
  }

  double weigh_softly(double level) {
    // The width is tied to the first portfolio seen, so that the function stays fixed and convex.
    if (scale_ == 0) scale_ = returns_.norm() / std::sqrt(static_cast<double>(rows_));
    const double width = width_ * scale_;
    const auto p = returns_.head(rows_).array();
    auto inside = weights_.head(rows_).array();
    auto bends = bends_.head(rows_).array();
    double low = p.minCoeff() - 40 * width;
    double high = p.maxCoeff() + 40 * width;
    for (int iteration = 0; iteration < 200; ++iteration) {
      inside = (1 + ((p - level) / width).min(200.0).max(-200.0).exp()).inverse();
      bends = inside * (1 - inside) / (width * count_);
      const double miss = 1 - inside.sum() / count_;
      if (std::abs(miss) < 1e-14 || high - low <= kEpsilon * (std::abs(level) + width)) break;
      (miss > 0 ? low : high) = level;
      level += miss / bends.sum();
      if (!(level > low && level < high)) level = (low + high) / 2;
    }
    inside /= count_;
    const auto excess = (level - p) / width;
    return width / count_ * (excess.max(0.0) + (-excess.abs().min(200.0)).exp().log1p()).sum() -
           level;
  }

  Scenarios tail_;
  bool shortfall_;
  Index rows_;
  double count_;
  double width_ = 0, scale_ = 0;
  Vector returns_, sorted_, weights_, bends_;
  Matrix basis_, core_;
  Curvature curvature_;
};

}  // namespace

Index boundary_rank(Index rows, double alpha) {
  // 0.07 * 100 is a hair above 7, which must not count as an eighth row.
  const double count = alpha * static_cast<double>(rows) * (1 - 1e-12);
  return static_cast<Index>(std::ceil(count)) - 1;
}

std::unique_ptr<Objective> historical_shortfall(Scenarios tail) {
  return std::make_unique<Historical>(std::move(tail), true);
}

std::unique_ptr<Objective> historical_quantile(Scenarios tail) {
  return std::make_unique<Historical>(std::move(tail), false);
}

}  // namespace tailfolio
