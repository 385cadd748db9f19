#include "moments/tensor.hpp"

#include <algorithm>
#include <cmath>

#include "common/parallel.hpp"

namespace tailfolio {
namespace {

// Calls visit(packed position, dense position) for every dense entry, the sorted order first.
template <class Visit>
void visit_permutations(Index assets, int order, const Visit& visit) {
  Index position = 0;
  for (const TensorRun& run : tensor_runs(assets, order)) {
    check_interrupt();
    for (Index k = run.j; k < assets; ++k) {
      for (Index l = k; l < assets; ++l, ++position) {
        std::array<Index, 4> index{std::max(run.i, Index{0}), run.j, k, l};
        bool sorted = true;
        do {
          visit(position, ((index[0] * assets + index[1]) * assets + index[2]) * assets + index[3],
                sorted);
          sorted = false;
        } while (std::next_permutation(index.end() - order, index.end()));
      }
    }
  }
}

}  // namespace

std::vector<TensorRun> tensor_runs(Index assets, int order) {
  std::vector<TensorRun> runs;
  Index end = 0;
  const Index pairs = packed_size(assets, 2);
  for (Index i = order == 3 ? -1 : 0; i < (order == 3 ? 0 : assets); ++i) {
    for (Index j = std::max(i, Index{0}); j < assets; ++j) {
      end += pairs - pair_position(assets, j, j);
      runs.push_back({i, j, end - pairs});
    }
  }
  return runs;
}

void unpack_tensor(const PackedTensor& tensor, double* dense) {
  visit_permutations(tensor.assets, tensor.order, [&](Index from, Index to, bool /*sorted*/) {
    dense[to] = tensor.entries[from];
  });
}

double pack_tensor(const double* dense, Index assets, int order, double* packed) {
  double asymmetry = 0;
  visit_permutations(assets, order, [&](Index to, Index from, bool sorted) {
    if (sorted) packed[to] = dense[from];
    asymmetry = std::max(asymmetry, std::abs(dense[from] - packed[to]));
  });
  return asymmetry;
}

}  // namespace tailfolio
