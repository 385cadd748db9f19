#include "solvers/shares.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tailfolio {
namespace {

// y'c + penalty |c|^2 / 2, for the errors c of one constraint's shares. Each error is measured from
// the point of the group's range that makes this least.
class ShareTerm {
 public:
  explicit ShareTerm(const ShareConstraint& constraint)
      : c_(constraint),
        assets_(all_indices(length(constraint.group))),
        multipliers_(Vector::Zero(constraint.lower.size())),
        jacobian_(length(assets_), constraint.lower.size()) {}

  double add_gradient(const Vector& w, double penalty, Vector& gradient) {
    w_ = w;
    risk_ = c_.risk->evaluate(w, slope_);
    if (!(risk_ > 0)) return kInfinity;
    c_.shares(w, risk_, slope_, shares_);
    // The shares of a rounded risk do not quite sum to one.
    const double total = shares_.sum();
    targets_ = (shares_ + multipliers_ / penalty) / total;
    binding_ = (targets_.array() <= c_.lower.array() || targets_.array() >= c_.upper.array())
                   .cast<double>();
    targets_ = targets_.cwiseMax(c_.lower).cwiseMin(c_.upper);
    errors_ = shares_ - total * targets_;
    prices_ = multipliers_ + penalty * errors_;
    c_.risk->curvature().block(assets_, hessian_);
    jacobian_.noalias() = -slope_ * shares_.transpose();
    for (const Index i : assets_) {
      if (w[i] != 0) jacobian_.col(c_.group[i]) += w[i] * hessian_.col(i);
      jacobian_(i, c_.group[i]) += slope_[i];
    }
    jacobian_ /= risk_;
    pull_ = jacobian_.rowwise().sum();
    for (Index g = 0; g < jacobian_.cols(); ++g) jacobian_.col(g) -= targets_[g] * pull_;
    pull_.noalias() = jacobian_ * prices_;
    gradient += pull_;
    return (multipliers_ + penalty / 2 * errors_).dot(errors_);
  }

  void add_hessian(double penalty, Matrix& out) {
    by_asset_.resize(w_.size());
    const double level = prices_.dot(targets_);
    for (const Index i : assets_) by_asset_[i] = prices_[c_.group[i]] - level;
    const double priced = prices_.dot(errors_);
    for (const Index j : assets_) {
      out.col(j) +=
          ((by_asset_.array() + (by_asset_[j] - priced)).matrix().cwiseProduct(hessian_.col(j)) -
           pull_ * slope_[j] - slope_ * pull_[j]) /
          risk_;
      for (Index g = 0; g < jacobian_.cols(); ++g)
        out.col(j) += penalty * binding_[g] * jacobian_(j, g) * jacobian_.col(g);
    }
    // The risk's third derivative is a difference of Hessians. It sets only the rate of
    // convergence.
    const double largest = by_asset_.lpNorm<Eigen::Infinity>();
    if (largest == 0) return;
    const double step = 1e-7 / largest;
    nudged_ = w_ + step * by_asset_.cwiseProduct(w_);
    c_.risk->evaluate(nudged_, by_asset_);
    c_.risk->curvature().block(assets_, nudged_hessian_);
    out += (nudged_hessian_ - hessian_) / (step * risk_);
  }

  double error() const { return errors_.lpNorm<Eigen::Infinity>(); }
  void update_multipliers() { multipliers_ = prices_; }

 private:
  const ShareConstraint& c_;
  Indices assets_;
  Vector multipliers_, prices_, w_, slope_, shares_, errors_, pull_, by_asset_, nudged_;
  Vector targets_, binding_;
  Matrix jacobian_, hessian_, nudged_hessian_;
  double risk_ = 0;
};

class AugmentedLagrangian final : public Objective {
 public:
  AugmentedLagrangian(Objective& objective, const std::vector<ShareConstraint>& constraints)
      : objective_(objective), terms_(constraints.begin(), constraints.end()) {}

  double evaluate(const Vector& w, Vector& gradient) override {
    assets_ = w.size();
    double value = objective_.evaluate(w, gradient);
    for (ShareTerm& term : terms_) value += term.add_gradient(w, penalty, gradient);
    return value;
  }

  Curvature& curvature() override {
    hessian_.setZero(assets_, assets_);
    for (ShareTerm& term : terms_) term.add_hessian(penalty, hessian_);
    Curvature& curvature = objective_.curvature();
    curvature.add_dense(1, hessian_);
    return curvature;
  }

  // Moves the multipliers on from the point last evaluated, and returns the largest error there.
  double advance() {
    double error = 0;
    for (ShareTerm& term : terms_) {
      error = std::max(error, term.error());
      term.update_multipliers();
    }
    return error;
  }

  double penalty = 0;

 private:
  Objective& objective_;
  std::vector<ShareTerm> terms_;
  Index assets_ = 0;
  Matrix hessian_;
};

}  // namespace

void ShareConstraint::shares(const Vector& w, double value, const Vector& gradient,
                             Vector& out) const {
  out.setZero(lower.size());
  for (Index i = 0; i < w.size(); ++i) out[group[i]] += w[i] * gradient[i] / value;
}

double ShareConstraint::error(const Vector& w) const {
  Vector gradient;
  Vector achieved;
  const double value = risk->evaluate(w, gradient);
  shares(w, value, gradient, achieved);
  if (!(value > 0 && achieved.allFinite())) return kInfinity;
  return std::max({0.0, (lower - achieved).maxCoeff(), (achieved - upper).maxCoeff()});
}

void ShareConstraint::balance(Vector& w) const {
  Vector gradient;
  Vector achieved;
  for (int round = 0; round < 8; ++round) {
    const double value = risk->evaluate(w, gradient);
    if (!(value > 0)) return;
    shares(w, value, gradient, achieved);
    for (Index i = 0; i < w.size(); ++i) {
      const Index g = group[i];
      const double wanted = std::clamp(achieved[g], lower[g], upper[g]);
      const double ratio = achieved[g] > 0 ? wanted / achieved[g] : (wanted > 0 ? 4 : 1);
      w[i] *= std::sqrt(std::clamp(ratio, 1e-2, 1e2));
    }
    w /= w.sum();
  }
}

Solution minimise_with_shares(Objective& objective, double scale,
                              const std::vector<ShareConstraint>& constraints,
                              const InnerSolver& inner, const Vector& start) {
  constexpr double kMet = 1e-11;
  Solution solution;
  solution.weights = start;
  Vector gradient;
  AugmentedLagrangian lagrangian(objective, constraints);
  lagrangian.penalty = 10 * scale;
  if (!std::isfinite(lagrangian.evaluate(start, gradient))) return solution;

  double error = 1;
  Index iterations = 0;
  for (int round = 0, slow_rounds = 0; round < 30 && slow_rounds < 4; ++round) {
    const double tolerance = std::clamp(1e-2 * error, 1e-10, 1e-3);
    solution = inner(lagrangian, solution.weights, {tolerance, 60});
    if (!solution.found()) return solution;
    iterations += solution.iterations;
    lagrangian.evaluate(solution.weights, gradient);
    const double former = std::exchange(error, lagrangian.advance());
    if (error <= kMet && solution.residual <= kProof) break;
    slow_rounds = error > former / 2 ? slow_rounds + 1 : 0;
    if (error > kMet && error > former / 1000)
      lagrangian.penalty = std::min(10 * lagrangian.penalty, 1e6 * scale);
  }
  solution.iterations = iterations;
  solution.residual = error <= kProof ? std::max(solution.residual, error) : kInfinity;
  solution.status = solution.residual <= kProof ? Status::kLocal : Status::kStalled;
  return solution;
}

}  // namespace tailfolio
