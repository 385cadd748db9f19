#include "strategies/dendrogram.hpp"

#include <algorithm>
#include <cmath>

#include "common/parallel.hpp"

namespace tailfolio {
namespace {

// The distance from a cluster k to the union of the clusters a and b.
struct LanceWilliams {
  Linkage linkage;
  double between, size_a, size_b;

  // These linkages are linear in the squared distances.
  static bool squared(Linkage linkage) { return linkage >= Linkage::kCentroid; }

  double operator()(double to_a, double to_b, double size_k) const {
    const double size = size_a + size_b;
    switch (linkage) {
      case Linkage::kSingle:
        return std::min(to_a, to_b);
      case Linkage::kComplete:
        return std::max(to_a, to_b);
      case Linkage::kAverage:
        return (size_a * to_a + size_b * to_b) / size;
      case Linkage::kWeighted:
        return (to_a + to_b) / 2;
      case Linkage::kCentroid:
        return (size_a * to_a + size_b * to_b - size_a * size_b * between / size) / size;
      case Linkage::kMedian:
        return (to_a + to_b) / 2 - between / 4;
      case Linkage::kWard:
        break;
    }
    return ((size_a + size_k) * to_a + (size_b + size_k) * to_b - size_k * between) /
           (size + size_k);
  }
};

void lay_out(Dendrogram& tree, Index items) {
  for (Index v = tree.root(); v >= items; --v) {
    const Dendrogram::Node& node = tree.nodes[v];
    tree.nodes[node.left].begin = node.begin;
    tree.nodes[node.right].begin = node.begin + tree.nodes[node.left].size;
  }
  tree.leaves.resize(items);
  for (Index i = 0; i < items; ++i) tree.leaves[tree.nodes[i].begin] = i;
}

}  // namespace

Dendrogram cluster(Matrix distances, Linkage linkage) {
  const Index n = distances.rows();
  if (LanceWilliams::squared(linkage)) distances = distances.cwiseAbs2();
  distances.diagonal().setConstant(kInfinity);
  Dendrogram tree;
  tree.nodes.resize(n);
  // A slot holds one cluster. `nearest` is a lower bound on its distance to any other, which is
  // made exact only when it is the least of all.
  Indices node = all_indices(n);
  Indices live = all_indices(n);
  Indices neighbour = all_indices(n);
  Vector nearest = Vector::Constant(n, -kInfinity);
  Vector retired = Vector::Zero(n);  // infinite for a slot no longer in use
  const auto size_in = [&](Index slot) { return static_cast<double>(tree.nodes[node[slot]].size); };
  while (length(live) > 1) {
    check_interrupt();
    Index a = 0;
    for (nearest.minCoeff(&a); distances(neighbour[a], a) + retired[neighbour[a]] != nearest[a];
         nearest.minCoeff(&a)) {
      nearest[a] = (distances.col(a) + retired).minCoeff(&neighbour[a]);
    }
    const Index b = neighbour[a];
    const LanceWilliams merged{linkage, nearest[a], size_in(a), size_in(b)};
    live.erase(std::find(live.begin(), live.end(), b));
    nearest[b] = retired[b] = kInfinity;
    for (const Index k : live) {
      if (k == a) continue;
      distances(a, k) = distances(k, a) = merged(distances(k, a), distances(k, b), size_in(k));
      if (distances(k, a) <= nearest[k]) {
        nearest[k] = distances(k, a);
        neighbour[k] = a;
      }
    }
    nearest[a] = -kInfinity;
    const auto [left, right] = std::minmax(node[a], node[b]);
    tree.nodes.push_back({left, right, 0, tree.nodes[left].size + tree.nodes[right].size});
    node[a] = tree.root();
  }
  lay_out(tree, n);
  return tree;
}

Index natural_cluster_count(const Dendrogram& tree, const Matrix& distances) {
  constexpr Index kLeastCuts = 8;
  const Index n = length(tree.leaves);
  if (n < 3) return n;
  const auto mean_distance = [&](Index v) {
    const Dendrogram::Node& node = tree.nodes[v];
    double sum = 0;
    for (Index b = node.begin; b < node.begin + node.size; ++b) {
      for (Index a = node.begin; a < b; ++a) sum += distances(tree.leaves[a], tree.leaves[b]);
    }
    return node.leaf() ? 0 : 2 * sum / static_cast<double>(node.size * (node.size - 1));
  };
  const Index cuts = std::min(n, std::max<Index>(kLeastCuts, std::lround(std::sqrt(n))));
  // The change of the summed mean distance when k + 1 clusters become k + 2.
  Vector changes(cuts - 1);
  for (Index k = 0; k < changes.size(); ++k) {
    const Index v = tree.root() - k;
    changes[k] =
        mean_distance(tree.nodes[v].left) + mean_distance(tree.nodes[v].right) - mean_distance(v);
  }
  Index sharpest = 0;
  (changes.tail(cuts - 2) - changes.head(cuts - 2)).maxCoeff(&sharpest);
  return sharpest + 2;
}

}  // namespace tailfolio
