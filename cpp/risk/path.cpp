// Measures that only a sample has: its worst row, and its drawdowns.
#include <algorithm>
#include <utility>

#include "common/error.hpp"
#include "distributions/blend.hpp"
#include "risk/historical.hpp"
#include "risk/laws.hpp"

namespace tailfolio {
namespace {

class WorstLoss final : public Measure {
 public:
  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    return historical_shortfall(rows(distribution));
  }
  Geometry geometry(const Distribution&) const override { return Geometry::kScenarios; }
  bool monotone() const override { return true; }
  std::optional<Scenarios> scenarios(const Distribution& distribution) const override {
    return rows(distribution);
  }

 private:
  static Scenarios rows(const Distribution& distribution) {
    auto rows = sample_rows(distribution, Scenarios::Kind::kWorst);
    if (!rows) {
      fail(Fault::kInput,
           "WorstLoss needs a sample, since a fitted law has no worst outcome; use the Empirical "
           "or Simulated model, or ExpectedShortfall with a small alpha");
    }
    rows->alpha = 1 / static_cast<double>(rows->centred->rows());
    return std::move(*rows);
  }
};

// While the portfolio's peaks stay where they are, minus its drawdown is its return on a table that
// sums each asset's returns since the last peak. The measure of that table has the value and the
// derivatives that are wanted. Each date's drawdown has the probability of its row.
//
// A monotone measure of the rows' losses needs the table for its Hessian only. Its slope in a
// return is the sum of its slopes in the drawdowns from that date to the next peak.
class DrawdownObjective final : public Objective {
 public:
  DrawdownObjective(const Measure& measure, const EmpiricalDistribution& sample)
      : measure_(measure),
        x_(sample.centred()),
        mean_(sample.mean()),
        weights_(sample.weights()),
        underwater_(x_.rows()),
        slopes_(Vector::Zero(x_.padded_rows())) {}

  double value(const Vector& w) override {
    follow(w);
    return measure_table(underwater_, Vector::Ones(1), returns_);
  }

  double evaluate(const Vector& w, Vector& gradient) override {
    follow(w);
    if (!measure_.monotone()) return measure_by_asset(gradient);

    const double risk = measure_table(underwater_, Vector::Ones(1), gradient);
    const Vector& by_date = dynamic_cast<const HistoricalObjective&>(*inner_).loss_slopes();
    double sum = 0;
    for (Index t = x_.rows() - 1; t >= 0; --t) {
      slopes_[t] = sum = underwater_[t] < 0 ? sum - by_date[t] : 0;
    }
    gradient.resize(w.size());
    x_.multiply_transposed(slopes_, gradient);
    gradient += slopes_.sum() * mean_;
    return risk;
  }

  Curvature& curvature() override {
    if (measure_.monotone()) measure_by_asset(returns_);
    return inner_->curvature();
  }

 private:
  void follow(const Vector& w) {
    w_ = w;
    x_.multiply(w, returns_);
    const double drift = mean_.dot(w);
    double level = 0;
    for (Index t = 0; t < x_.rows(); ++t) {
      underwater_[t] = level = std::min(level + returns_[t] + drift, 0.0);
    }
  }

  double measure_by_asset(Vector& gradient) {
    sums_.resize(x_.rows(), x_.cols());
    for (Index j = 0; j < x_.cols(); ++j) {
      const auto column = x_.column(j);
      double sum = 0;
      for (Index t = 0; t < x_.rows(); ++t) {
        sums_(t, j) = sum = underwater_[t] < 0 ? sum + (column[t] + mean_[j]) : 0;
      }
    }
    return measure_table(sums_, w_, gradient);
  }

  double measure_table(const MatrixView& table, const Vector& w, Vector& gradient) {
    inner_.reset();
    table_ = std::make_unique<EmpiricalDistribution>(table, weights_);
    inner_ = measure_.bind(*table_);
    return inner_->evaluate(w, gradient);
  }

  const Measure& measure_;
  const Panel& x_;
  Vector mean_, weights_, w_, returns_;
  Vector underwater_;  // minus the drawdowns
  Vector slopes_;
  Matrix sums_;
  std::unique_ptr<EmpiricalDistribution> table_;
  std::unique_ptr<Objective> inner_;
};

class Drawdown final : public Measure {
 public:
  explicit Drawdown(MeasurePtr measure) : measure_(std::move(measure)) {}

  std::unique_ptr<Objective> bind(const Distribution& distribution) const override {
    return std::make_unique<DrawdownObjective>(*measure_, history(distribution));
  }

  // Drawdowns are convex in the weights, so a convex measure that rises with every loss keeps that.
  Geometry geometry(const Distribution& distribution) const override {
    const bool convex = measure_->monotone() && scenarios(distribution) &&
                        measure_->geometry(distribution) != Geometry::kRagged;
    return convex ? Geometry::kScenarios : Geometry::kRagged;
  }
  bool degree_one() const override { return measure_->degree_one(); }

  std::optional<Scenarios> scenarios(const Distribution& distribution) const override {
    auto rows = measure_->scenarios(history(distribution));
    if (rows) rows->drawdown = true;
    return rows;
  }

  std::string obstacle() const override {
    return "this Drawdown is neither convex nor smooth, and cannot be optimised; give it "
           "ExpectedShortfall(), EntropicVaR(), WorstLoss(), or LowerMoment with a threshold, such "
           "as LowerMoment(2, 0)";
  }

 private:
  static const EmpiricalDistribution& history(const Distribution& distribution) {
    const auto* sample = sample_of(distribution);
    if (sample == nullptr) {
      fail(Fault::kInput,
           "Drawdown needs a history, and this distribution describes one period only; use the "
           "Empirical model");
    }
    return *sample;
  }

  MeasurePtr measure_;
};

}  // namespace

MeasurePtr worst_loss() { return std::make_shared<WorstLoss>(); }
MeasurePtr drawdown(MeasurePtr measure) { return std::make_shared<Drawdown>(std::move(measure)); }

}  // namespace tailfolio
