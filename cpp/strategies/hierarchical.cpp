#include "strategies/hierarchical.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "common/error.hpp"
#include "common/parallel.hpp"
#include "distributions/empirical.hpp"
#include "distributions/mixture.hpp"
#include "solvers/feasibility.hpp"

namespace tailfolio {
namespace {

// The risks of single assets, and of clusters whose assets are held in inverse proportion to those.
class ClusterRisks {
 public:
  ClusterRisks(const Measure& measure, const Distribution& distribution, const Indices& assets,
               bool law_invariant)
      : measure_(measure),
        distribution_(distribution),
        whole_(measure.bind(distribution)),
        by_parts_(law_invariant && distribution.assets() > kBlock && distribution.marginal({0})),
        own_(by_parts_ ? Vector(distribution.assets()) : measure.standalone(distribution)) {
    for (Index first = 0; by_parts_ && first < length(assets); first += kBlock) {
      const Indices block(assets.begin() + first,
                          assets.begin() + std::min(first + kBlock, length(assets)));
      own_(block) = measure.standalone(*distribution.marginal(block));
    }
    for (const Index i : assets) {
      if (!(own_[i] > 0 && std::isfinite(own_[i]))) fail_without_risk(asset_name(i), own_[i]);
    }
  }

  const Vector& own() const { return own_; }

  Vector inverse_risk_weights(const Indices& members) const {
    const Vector inverses = gather(own_, members).cwiseInverse();
    return inverses / inverses.sum();
  }

  double of(const Indices& members) {
    if (length(members) == 1) return own_[members[0]];
    check_interrupt();
    double risk = 0;
    if (by_parts_ && 4 * length(members) < own_.size()) {
      const DistributionPtr part = distribution_.marginal(members);
      risk = measure_.bind(*part)->value(inverse_risk_weights(members));
    } else {
      w_.setZero(own_.size());
      w_(members) = inverse_risk_weights(members);
      risk = whole_->value(w_);
    }
    if (risk > 0 && std::isfinite(risk)) return risk;
    fail_without_risk("the cluster of " + asset_name(members[0]), risk);
  }

 private:
  static constexpr Index kBlock = 48;  // up to this many assets, the whole law is cheap enough

  [[noreturn]] static void fail_without_risk(const std::string& what, double risk) {
    fail(Fault::kInfeasible, "the risk of ", what, " is ", risk,
         ", so no weight can be in inverse proportion to it; drop that asset, or use another "
         "measure (use_mean=False if a mean outweighs its tail)");
  }

  const Measure& measure_;
  const Distribution& distribution_;
  std::unique_ptr<Objective> whole_;
  bool by_parts_;
  Vector own_, w_;
};

// Shares `weight` between the two halves of `order` in inverse proportion to their risks, as far
// as the sums of their bounds allow.
void split_in_halves(const Indices& order, double weight, const Limits& limits, ClusterRisks& risks,
                     Vector& w) {
  if (length(order) == 1) {
    w[order[0]] = std::clamp(weight, limits.lower[order[0]], limits.upper[order[0]]);
    return;
  }
  const auto middle = order.begin() + length(order) / 2;
  const Indices left(order.begin(), middle);
  const Indices right(middle, order.end());
  const double left_risk = risks.of(left);
  const double right_risk = risks.of(right);
  const double least = std::max(limits.lower(left).sum(), weight - limits.upper(right).sum());
  const double most = std::min(limits.upper(left).sum(), weight - limits.lower(right).sum());
  const double share =
      std::min(std::max(weight * right_risk / (left_risk + right_risk), least), most);
  split_in_halves(left, share, limits, risks, w);
  split_in_halves(right, weight - share, limits, risks, w);
}

// Cuts the tree into `count` clusters. Each fork above the cut shares its weight in inverse
// proportion to the summed risks of the clusters on either side.
void split_along_tree(const Dendrogram& tree, const Indices& assets, Index count, double weight,
                      ClusterRisks& risks, Vector& w) {
  const Index first_fork = length(tree.nodes) - (count - 1);
  const auto members = [&](Index v) {
    Indices found(tree.nodes[v].size);
    for (Index k = 0; k < length(found); ++k)
      found[k] = assets[tree.leaves[tree.nodes[v].begin + k]];
    return found;
  };
  Vector summed(length(tree.nodes));
  for (Index v = first_fork; v <= tree.root(); ++v) {
    const Dendrogram::Node& fork = tree.nodes[v];
    for (const Index child : {fork.left, fork.right}) {
      if (child < first_fork) summed[child] = risks.of(members(child));
    }
    summed[v] = summed[fork.left] + summed[fork.right];
  }
  std::vector<std::pair<Index, double>> pending{{tree.root(), weight}};
  while (!pending.empty()) {
    const auto [v, share] = pending.back();
    pending.pop_back();
    const Dendrogram::Node& node = tree.nodes[v];
    if (v < first_fork) {
      const Indices held = members(v);
      w(held) = share * risks.inverse_risk_weights(held);
    } else {
      pending.emplace_back(node.left, share * summed[node.right] / summed[v]);
      pending.emplace_back(node.right, share * summed[node.left] / summed[v]);
    }
  }
}

// The fully invested weights within the bounds that have the least sum of squared relative changes.
// They are w + price w^2, clipped to the bounds.
Vector nearest_within_bounds(const Vector& w, const Limits& limits) {
  const auto at = [&](double rate) -> Vector {
    return (w + rate * w.cwiseAbs2()).cwiseMax(limits.lower).cwiseMin(limits.upper);
  };
  if (at(0) == w) return w;
  // At this price every weight is at a bound, or above one.
  double high = 1 / square((w.array() > 0).select(w, 1).minCoeff());
  double low = -high;
  double price = 0;
  while (price > low && price < high) {
    const double excess = at(price).sum() - 1;
    if (excess == 0) return at(price);
    (excess < 0 ? low : high) = price;
    price = (low + high) / 2;
  }
  return at(high);
}

class HierarchicalParity final : public Strategy {
 public:
  HierarchicalParity(MeasurePtr measure, const HierarchicalOptions& options)
      : measure_(std::move(measure)), options_(options) {}

  Solution solve(const Distribution& distribution, const Mandate& mandate,
                 const Vector& /*warm*/) const override {
    const Limits limits = long_only_bounds(distribution, mandate);
    const Indices assets = clustered_assets(distribution, limits);
    Solution solution;
    Vector& w = solution.weights;
    w = limits.lower;
    w(assets).setZero();
    if (!assets.empty()) allocate(distribution, limits, assets, solution);

    solution.status = Status::kOptimal;
    solution.residual = 0;
    solution.objective = measure_->bind(distribution)->evaluate(w, solution.gradient);
    // Contributions sum to the risk times its degree, and the shape measures have degree zero.
    const double total = w.dot(solution.gradient);
    if (total > kProof * std::abs(solution.objective)) {
      solution.shares = w.cwiseProduct(solution.gradient) / total;
    }
    conclude(solution, limits, *measure_, distribution);
    return solution;
  }

 private:
  static Limits long_only_bounds(const Distribution& distribution, const Mandate& mandate) {
    Limits limits = mandate.limits_for(distribution);
    if (!limits.rows.empty() || mandate.path_dependent() || !mandate.group_budgets.empty()) {
      fail(Fault::kInput,
           "HierarchicalParity takes only Bounds; for other constraints use RiskParity");
    }
    if (Index i = 0; limits.upper.minCoeff(&i) < 0) {
      fail(Fault::kInfeasible, "HierarchicalParity is long only, and the upper bound of ",
           asset_name(i), " is negative; raise it to zero");
    }
    limits.lower = limits.lower.cwiseMax(0);
    if (limits.lower.sum() > 1 || limits.upper.sum() < 1) require_feasible(limits, limits.lower);
    return limits;
  }

  // All but cash of a fixed weight. In order of risk, so that ties do not follow the columns.
  static Indices clustered_assets(const Distribution& distribution, const Limits& limits) {
    std::vector<bool> cash(limits.assets(), false);
    for (Index i = 0; (i = distribution.riskless_asset(cash)) >= 0; cash[i] = true) {
      if (limits.lower[i] == limits.upper[i]) continue;
      fail(Fault::kInput, asset_name(i),
           " has a constant return, and so no risk to weigh; fix its weight with Bounds, or drop "
           "it");
    }
    Indices assets;
    for (Index i = 0; i < limits.assets(); ++i) {
      if (!cash[i]) assets.push_back(i);
    }
    const Vector dispersions = distribution.dispersions();
    std::stable_sort(assets.begin(), assets.end(),
                     [&](Index a, Index b) { return dispersions[a] < dispersions[b]; });
    return assets;
  }

  static Matrix correlation_distances(const Distribution& distribution, const Indices& assets) {
    Matrix distances = distribution.dispersion_matrix()(assets, assets);
    const Vector inverse_scales = distances.diagonal().cwiseSqrt().cwiseInverse();
    for (Index j = 0; j < distances.cols(); ++j) {
      const auto correlations =
          distances.col(j).array() * (inverse_scales[j] * inverse_scales.array());
      distances.col(j) = ((1 - correlations) / 2).max(0.0).sqrt();
    }
    if (distances.allFinite()) return distances;
    fail(Fault::kInput, "the correlations overflow; check the unit of the returns");
  }

  void allocate(const Distribution& distribution, const Limits& limits, const Indices& assets,
                Solution& solution) const {
    Vector& w = solution.weights;
    // The distances need the covariance in any case, and its blocks cost less than a sample's.
    std::optional<MixtureDistribution> gaussian;
    if (measure_->needs_only_covariance() &&
        dynamic_cast<const EmpiricalDistribution*>(&distribution) != nullptr) {
      gaussian.emplace(distribution.mean(), distribution.dispersion_matrix());
    }
    const Distribution& law = gaussian ? *gaussian : distribution;
    ClusterRisks risks(*measure_, law, assets, options_.law_invariant);
    note_negligible_risk(solution, risks.own(), assets);
    const Matrix distances = correlation_distances(law, assets);
    const Dendrogram tree = cluster(distances, options_.linkage);
    const double invested = std::max(1 - w.sum(), 0.0);
    if (options_.along_tree) {
      const Index count = options_.clusters > 0 ? std::min(options_.clusters, length(assets))
                                                : natural_cluster_count(tree, distances);
      split_along_tree(tree, assets, count, invested, risks, w);
      w = nearest_within_bounds(w, limits);
    } else {
      Indices order = seriate(tree, distances);
      for (Index& item : order) item = assets[item];
      split_in_halves(order, invested, limits, risks, w);
    }
  }

  MeasurePtr measure_;
  HierarchicalOptions options_;
};

}  // namespace

StrategyPtr hierarchical_parity(MeasurePtr measure, const HierarchicalOptions& options) {
  return std::make_shared<HierarchicalParity>(std::move(measure), options);
}

}  // namespace tailfolio
