// The leaf ordering of a dendrogram. Products below are min-plus: (A B)_ij = min_k A_ik + B_kj.
#include <algorithm>
#include <utility>

#include "common/parallel.hpp"
#include "strategies/dendrogram.hpp"

namespace tailfolio {
namespace {

void min_plus(const MatrixView& a, const MatrixView& b, Eigen::Ref<Matrix> out) {
  // A tile of `a` stays in the cache while the columns of `b` pass.
  constexpr Index kTileRows = 256, kTileDepth = 64, kThreadedWork = 4'000'000;
  out.setConstant(kInfinity);
  const Index tiles = (a.rows() + kTileRows - 1) / kTileRows;
  parallel_for(tiles, a.size() * b.cols() > kThreadedWork, [&](Index tile) {
    const Index top = tile * kTileRows;
    const Index rows = std::min(kTileRows, a.rows() - top);
    for (Index first = 0; first < a.cols(); first += kTileDepth) {
      if (first > 0) check_interrupt();
      const Index last = std::min(first + kTileDepth, a.cols()) - 1;
      for (Index j = 0; j < b.cols(); ++j) {
        auto least = out.col(j).segment(top, rows).array();
        const auto via = [&](Index k) {
          k = std::min(k, last);
          return a.col(k).segment(top, rows).array() + b(k, j);
        };
        for (Index k = first; k <= last; k += 4) {
          least = least.min(via(k).min(via(k + 1))).min(via(k + 2).min(via(k + 3)));
        }
      }
    }
  });
}

// Items are numbered by their place in the tree's leaves, so that every node is a range.
class Seriation {
 public:
  Seriation(const Dendrogram& tree, const Matrix& distances)
      : tree_(tree),
        paths_(distances(tree.leaves, tree.leaves)),
        open_paths_(Vector::Zero(distances.rows())),
        mirrored_(tree.nodes.size(), false) {}

  Indices run() {
    const Node& root = tree_.nodes.back();
    for (Index v = length(tree_.leaves); v <= tree_.root(); ++v) {
      const Node& left = tree_.nodes[tree_.nodes[v].left];
      const Node& right = tree_.nodes[tree_.nodes[v].right];
      turn_children(tree_.nodes[v]);
      if (v == tree_.root()) break;
      extend_open_paths(left, right);
      // Paths with both ends fixed cost N^3, and the largest nodes can do without them.
      if (v != root.left && v != root.right) join_paths(left, right);
    }
    return read_leaves();
  }

 private:
  using Node = Dendrogram::Node;

  auto between(const Node& a, const Node& b) {
    return paths_.block(a.begin, b.begin, a.size, b.size);
  }
  auto open_paths(const Node& node) { return open_paths_.segment(node.begin, node.size); }

  // From costs by the item at which a path leaves the node, those by the item at which it enters.
  Matrix through(const Node& node, const Matrix& costs) {
    if (node.leaf()) return costs;
    const Node& a = tree_.nodes[node.left];
    const Node& b = tree_.nodes[node.right];
    Matrix result(node.size, costs.cols());
    min_plus(between(a, b), costs.bottomRows(b.size), result.topRows(a.size));
    min_plus(between(b, a), costs.topRows(a.size), result.bottomRows(b.size));
    return result;
  }

  // The halves that hold the two ends of the best link between the children go to the middle.
  void turn_children(const Node& node) {
    constexpr double kTie = 1e-11;  // so that rounding does not decide between twins
    const Node& left = tree_.nodes[node.left];
    const Node& right = tree_.nodes[node.right];
    double shortest = kInfinity;
    for (Index k = right.begin; k < right.begin + right.size; ++k) {
      for (Index m = left.begin; m < left.begin + left.size; ++m) {
        const double path = open_paths_[m] + paths_(m, k) + open_paths_[k];
        if (!(path < shortest - kTie)) continue;
        shortest = path;
        mirrored_[node.left] = !left.leaf() && m < tree_.nodes[left.right].begin;
        mirrored_[node.right] = !right.leaf() && k >= tree_.nodes[right.right].begin;
      }
    }
  }

  void extend_open_paths(const Node& left, const Node& right) {
    Matrix onward(left.size, 1);
    Matrix backward(right.size, 1);
    min_plus(between(left, right), open_paths(right), onward);
    min_plus(between(right, left), open_paths(left), backward);
    open_paths(left) = through(left, onward);
    open_paths(right) = through(right, backward);
  }

  void join_paths(const Node& left, const Node& right) {
    between(left, right) = through(left, through(right, between(right, left)).transpose());
    between(right, left) = between(left, right).transpose();
  }

  Indices read_leaves() const {
    Indices order;
    std::vector<std::pair<Index, bool>> pending{{tree_.root(), false}};
    while (!pending.empty()) {
      const auto [v, above] = pending.back();
      pending.pop_back();
      const Node& node = tree_.nodes[v];
      const bool mirrored = above != mirrored_[v];
      if (node.leaf()) {
        order.push_back(v);
      } else {
        pending.emplace_back(mirrored ? node.left : node.right, mirrored);
        pending.emplace_back(mirrored ? node.right : node.left, mirrored);
      }
    }
    return order;
  }

  const Dendrogram& tree_;
  // For two items, their distance until the node that joins them is done, and from then on the
  // shortest path through that node from one to the other.
  Matrix paths_;
  // For an item, the shortest path that starts there, through the last node done that holds it.
  Vector open_paths_;
  std::vector<bool> mirrored_;
};

}  // namespace

Indices seriate(const Dendrogram& tree, const Matrix& distances) {
  return Seriation(tree, distances).run();
}

}  // namespace tailfolio
