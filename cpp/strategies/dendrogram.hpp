#pragma once

#include <cstdint>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

enum class Linkage : std::uint8_t {
  kSingle,
  kComplete,
  kAverage,
  kWeighted,
  kCentroid,
  kMedian,
  kWard
};

// A binary tree over N items. Nodes 0 to N - 1 are the items, and the others follow in the order of
// their merging, so the last is the root. Each node's items are a range of `leaves`.
struct Dendrogram {
  struct Node {
    Index left = -1, right = -1;
    Index begin = 0, size = 1;

    bool leaf() const { return left < 0; }
  };

  std::vector<Node> nodes;
  Indices leaves;

  Index root() const { return length(nodes) - 1; }
};

// Agglomerative clustering by the updates of Lance and Williams, with the lazy search for nearest
// neighbours of Muellner (2011). It takes about N^2 steps.
Dendrogram cluster(Matrix distances, Linkage linkage);

// The number of clusters at which their summed mean distance bends most: the largest second
// difference, over the first max(8, sqrt N) cuts of the tree.
Index natural_cluster_count(const Dendrogram& tree, const Matrix& distances);

// The items in an order that puts similar ones side by side, within what the tree allows. Each node
// turns its two children to suit the shortest path through its own items, found by the dynamic
// program of Bar-Joseph et al. (2001). SciPy's optimal_leaf_ordering turns them in the same way,
// and so does not always give the shortest path through the whole tree.
Indices seriate(const Dendrogram& tree, const Matrix& distances);

}  // namespace tailfolio
