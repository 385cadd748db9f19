// Measures of a sample's rows, or of its drawdowns, with one auxiliary variable for each row
// (Rockafellar and Uryasev, 2000; Chekhlov, Uryasev and Zabarankin, 2005).
#include <algorithm>
#include <cmath>
#include <memory>

#include "solvers/duality.hpp"
#include "solvers/interior/box.hpp"
#include "solvers/interior/chain.hpp"
#include "solvers/interior/excess.hpp"

namespace tailfolio::interior {
namespace {

using Kind = Scenarios::Kind;

constexpr double kStartingDepth = 0.3;

Excess::Cost cost_of(Kind kind) {
  if (kind == Kind::kWorst) return Excess::Cost::kNone;
  if (kind == Kind::kRootExcess) return Excess::Cost::kSquare;
  return kind == Kind::kEntropic ? Excess::Cost::kExponential : Excess::Cost::kLinear;
}

double root_mean_square(const ArrayXd& values) { return std::sqrt(values.square().mean()); }

// The value is  level + the cost of the excesses over it. What the excesses see is
//   y_t = (l_t or d_t) + threshold k - level,
// so k, the level and t are "outer" variables, which shift every row apart from its loss.
class ScenarioBlock final : public Block {
 public:
  ScenarioBlock(Space& space, Box& box, const Term& term, const Vector& typical, double multiplier)
      : space_(space),
        measure_(*term.scenarios),
        centre_(term.centre),
        rows_(measure_.centred->rows()),
        columns_(all_indices(space.k() + 1)) {
    const Vector anchor = space.anchor(centre_);
    ArrayXd losses = row_losses(measure_, typical);
    const double usual = root_mean_square(measure_.drawdown ? Chain::drawdowns(losses) : losses);
    losses = row_losses(measure_, centre_.size() > 0 ? space.guess() - centre_ : space.guess());
    y_ = measure_.drawdown ? Chain::drawdowns(losses) : losses;
    double unit = std::max({root_mean_square(y_), usual / 2, root_mean_square(losses)});
    if (unit == 0) unit = 1;
    // The guess's own drawdowns are deeper than the answer's, and at other dates.
    if (measure_.drawdown) y_ = kStartingDepth * y_ + unit / 2;
    const ArrayXd d = y_;
    y_ += measure_.threshold;
    start_excess(box, unit, multiplier);
    if (measure_.drawdown)
      chain_ = std::make_unique<Chain>(space, losses, d, excess_->duals(space.start()));

    panel_.reset(rows_, length(columns_));
    for (Index a = 0; a < space.k(); ++a) {
      const Index i = space.free()[a];
      panel_.column(a) = -measure_.centred->column(i).array() - measure_.mean[i];
    }
    panel_.column(space.k()) = row_losses(measure_, anchor);
    outer_.reset(rows_, length(columns_) - space.k());
    outer_.column(0).setConstant(measure_.threshold);
    if (level_ >= 0) outer_.column(1).setConstant(-1);
    if (chain_) {
      innovations_.reset(rows_, length(columns_));
    } else {
      for (Index j = 0; j < outer_.cols(); ++j) panel_.column(space.k() + j) += outer_.column(j);
    }
    padded_.setZero(panel_.padded_rows());
    local_.resize(length(columns_));
    every_column_ = all_indices(length(columns_));
    outer_columns_ = all_indices(outer_.cols());
  }

  double evaluate(const Iterate& at, double multiplier, Vector& gradient) override {
    multiplier_ = multiplier;
    const double t = t_ >= 0 ? at.x[t_] : 1;
    apply(at.x, 0);
    if (chain_) {
      chain_->evaluate(at, losses_, excess_->duals(at));
      y_ += chain_->values(at);
    }
    cost_ = excess_->evaluate(at, y_, t, multiplier);
    if (t_ >= 0) {
      cost_ += measure_.kind == Kind::kEntropic ? -std::log(measure_.alpha) : 0.5;
      (chain_ ? outer_ : panel_).column((chain_ ? outer_ : panel_).cols() - 1) =
          -excess_->directions();
    }
    add_gradient(multiplier, at, gradient);
    return (level_ >= 0 ? at.x[level_] : 0) + t * cost_;
  }

  double error(const Iterate& at) override { return excess_->error(at); }

  void eliminate(const Iterate& at, Matrix& normal) override {
    excess_->eliminate(at);
    if (!chain_) {
      add_gram(panel_, excess_->weights(), every_column_, normal);
      return;
    }
    chain_->eliminate(at, excess_->weights());
    chain_->filter_columns(panel_, space_.k(), innovations_);
    for (Index j = space_.scaled() ? 0 : 1; j < outer_.cols(); ++j) {
      innovations_.column(space_.k() + j) = panel_.column(space_.k() + j);
      y_ = outer_.column(j);
      chain_->filter(y_, innovations_.column(space_.k() + j));
    }
    add_gram(innovations_, chain_->innovation_weights(), every_column_, normal);
    add_gram(outer_, chain_->leftover_weights(), outer_columns_, normal);
  }

  double respond(const Iterate& at, const Push& push, Iterate& step, Vector* gradient) override {
    if (push.dx != nullptr) {
      apply(*push.dx, t_ >= 0 ? push.step(t_) : 0);
    } else {
      y_.setZero();
      losses_.setZero(rows_);
    }
    const ArrayXd& forces = excess_->forces(push);
    if (chain_) {
      forces_ = forces + excess_->weights() * y_;
      chain_->respond(at, push, losses_, forces_, step);
      y_ += chain_->values(step);
    }
    const double change = excess_->respond(at, push, y_, step);
    if (gradient != nullptr) add_gradient(push.multiplier, step, *gradient);
    return change + (level_ >= 0 ? push.step(level_) : 0) + (t_ >= 0 ? cost_ * push.step(t_) : 0);
  }

  double fastest_fall(const Iterate& at, const Iterate& step) const override {
    return excess_->fastest_fall(at, step);
  }

  void add_minorant(const Iterate& at, Affine& sum) override {
    y_ = excess_->duals(at) / multiplier_;
    make_dual_feasible(measure_, excess_->caps(), y_);
    y_ *= multiplier_;
    padded_.head(rows_) = y_;
    if (chain_) chain_->feasible_duals(at, y_, padded_.head(rows_));
    product_.resize(sum.gradient.size());
    measure_.centred->multiply_transposed(padded_, product_);
    product_ += padded_.sum() * measure_.mean;
    sum.gradient -= product_;
    sum.constant +=
        measure_.threshold * y_.sum() + (centre_.size() > 0 ? product_.dot(centre_) : 0);
  }

 private:
  void start_excess(Box& box, double unit, double multiplier) {
    constexpr double kTailLevel = 1.5;  // in units: where the tail begins at the start
    const Kind kind = measure_.kind;
    const double margin = unit / 2;
    const bool above_all = kind == Kind::kWorst || kind == Kind::kEntropic;
    const double level = above_all ? y_.maxCoeff() + unit : y_.mean() + kTailLevel * unit;
    if (kind != Kind::kMeanExcess && kind != Kind::kRootExcess) {
      columns_.push_back(level_ = space_.add_variable(level));
      y_ -= level;
    }
    double t = 1;
    if (kind == Kind::kRootExcess) {
      t = kTailLevel * root_mean_square(y_.max(0.0) + margin);
      columns_.push_back(t_ = box.add_variable(t, 0, multiplier / 4));
    } else if (kind == Kind::kEntropic) {
      // The rows' own probabilities leave all of -log alpha as the dual of t, which is therefore
      // small where its product equals those of the rows. From a larger t the first steps jam.
      const double room = -std::log(measure_.alpha);
      t = -y_.mean() / (room * static_cast<double>(rows_));
      columns_.push_back(t_ = box.add_variable(t, 0, multiplier * room));
    }
    excess_ = std::make_unique<Excess>(space_, cost_of(kind), excess_costs(measure_), y_, margin, t,
                                       multiplier);
  }

  // Fills y_ from x, leaving out the drawdowns, and with them the losses. `t` stands for x's own.
  void apply(const Vector& x, double t) {
    for (Index j = 0; j < local_.size(); ++j) local_[j] = x[columns_[j]];
    if (t_ >= 0) local_[local_.size() - 1] = t;
    panel_.multiply(local_, product_);
    (chain_ ? losses_ : y_) = product_.head(rows_);
    if (!chain_) return;
    y_.setZero();
    for (Index j = 0; j < outer_.cols(); ++j)
      y_ += local_[space_.k() + j] * outer_.column(j).array();
  }

  void add_gradient(double multiplier, const Iterate& duals, Vector& gradient) {
    padded_.head(rows_) = chain_ ? chain_->loss_duals(duals) : excess_->duals(duals);
    panel_.multiply_transposed(padded_, local_);
    for (Index j = 0; chain_ && j < outer_.cols(); ++j) {
      local_[space_.k() + j] += outer_.column(j).dot(excess_->duals(duals).matrix());
    }
    for (Index j = 0; j < local_.size(); ++j) gradient[columns_[j]] += local_[j];
    if (level_ >= 0) gradient[level_] += multiplier;
    if (t_ >= 0) gradient[t_] += multiplier * cost_;
  }

  // The panel's columns are the last of this block's variables.
  void add_gram(const Panel& panel, const ArrayXd& weights, const Indices& all, Matrix& normal) {
    padded_.head(rows_) = weights;
    Matrix& gram = &panel == &outer_ ? outer_gram_ : gram_;
    gram.setZero(panel.cols(), panel.cols());
    panel.add_weighted_gram(padded_, all, gram);
    const Index* place = columns_.data() + length(columns_) - panel.cols();
    // The free assets lie together in x.
    const Index assets = panel.cols() - outer_.cols();
    for (Index b = 0; b < gram.cols(); ++b) {
      if (b < assets) normal.col(b).segment(b, assets - b) += gram.col(b).segment(b, assets - b);
      for (Index a = std::max(b, assets); a < gram.rows(); ++a) {
        normal(place[a], place[b]) += gram(a, b);
      }
    }
  }

  Space& space_;
  const Scenarios& measure_;
  const Vector& centre_;
  Index rows_, level_ = -1, t_ = -1;
  Indices columns_, every_column_, outer_columns_;  // the first holds each column's place in x
  Panel panel_, outer_, innovations_;
  std::unique_ptr<Excess> excess_;
  std::unique_ptr<Chain> chain_;
  ArrayXd y_, losses_, forces_;
  Vector padded_, product_, local_;
  Matrix gram_, outer_gram_;
  double multiplier_ = 0, cost_ = 0;
};

}  // namespace

BlockPtr scenario_block(Space& space, Box& box, const Term& term, const Vector& typical,
                        double multiplier) {
  return std::make_unique<ScenarioBlock>(space, box, term, typical, multiplier);
}

}  // namespace tailfolio::interior
