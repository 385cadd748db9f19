#include "kurtosis/monomials.hpp"

#include "common/parallel.hpp"
#include "moments/tensor.hpp"

namespace tailfolio {

Monomials::Monomials(Index variables, int degree) : variables_(variables) {
  factors_[0].resize(1);
  std::vector<std::int32_t> shorter;  // for each monomial, itself without its last factor
  for (int d = 0; d < degree; ++d) {
    const Index size = count(d);
    std::vector<std::int32_t>& products = products_[d];
    products.resize(variables * size);
    std::vector<std::int32_t> parents;
    parents.reserve(packed_size(variables, d + 1));
    factors_[d + 1].reserve(parents.capacity());
    for (Index m = 0; m < size; ++m) {
      Factors longer = factors_[d][m];
      for (Index v = d > 0 ? longer[d - 1] : 0; v < variables; ++v) {
        longer[d] = static_cast<std::uint8_t>(v);
        products[v * size + m] = static_cast<std::int32_t>(parents.size());
        factors_[d + 1].push_back(longer);
        parents.push_back(static_cast<std::int32_t>(m));
      }
    }
    // A variable below the last factor changes places with it.
    for (Index v = 0; v < variables && d > 0; ++v) {
      check_interrupt();
      for (Index m = 0; m < size; ++m) {
        const Index last = factors_[d][m][d - 1];
        if (v < last) products[v * size + m] = products[last * size + times(d - 1, v)[shorter[m]]];
      }
    }
    shorter = std::move(parents);
  }
}

double Monomials::orderings(int degree, Index monomial) const {
  const Factors& sorted = factors(degree, monomial);
  int all = 1;
  int alike = 1;
  for (int k = 1, repeats = 1; k < degree; ++k) {
    repeats = sorted[k] == sorted[k - 1] ? repeats + 1 : 1;
    all *= k + 1;
    alike *= repeats;
  }
  return static_cast<double>(all) / alike;
}

}  // namespace tailfolio
