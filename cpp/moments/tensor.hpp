#pragma once

#include <array>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

// The number of distinct entries of a symmetric tensor.
inline Index packed_size(Index assets, int order) {
  Index size = 1;
  for (Index k = 0; k < order; ++k) size = size * (assets + k) / (k + 1);
  return size;
}

// The place of (k, l), k <= l, among all such pairs with l running fastest.
inline Index pair_position(Index assets, Index k, Index l) {
  return k * (2 * assets - k - 1) / 2 + l;
}

// A borrowed symmetric tensor of order 3 or 4: the entries i <= j <= k <= l, last index fastest.
struct PackedTensor {
  const double* entries;
  Index assets;
  int order;
};

// Packed storage is a staircase. Each run fixes the leading indices, (i, j) in order 4 or j alone
// in order 3, and holds every pair (k, l) from (j, j) on: a suffix of the list of pairs.
struct TensorRun {
  Index i;  // -1 in order 3
  Index j;
  Index base;  // entry (k, l) lies at base + pair_position(k, l)
};

std::vector<TensorRun> tensor_runs(Index assets, int order);

// Fills all assets^order entries.
void unpack_tensor(const PackedTensor& tensor, double* dense);

// Packs a dense tensor, and returns its largest departure from symmetry.
double pack_tensor(const double* dense, Index assets, int order, double* packed);

}  // namespace tailfolio
