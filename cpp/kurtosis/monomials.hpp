#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "common/types.hpp"

namespace tailfolio {

// The monomials of each degree up to `degree` <= 4 in at most 256 variables, numbered in the order
// of packed tensors, with the tables that multiply them.
class Monomials {
 public:
  using Factors = std::array<std::uint8_t, 4>;

  Monomials(Index variables, int degree);

  Index variables() const { return variables_; }
  Index count(int degree) const { return length(factors_[degree]); }
  // The variables in a monomial, in increasing order and with repeats.
  const Factors& factors(int degree, Index monomial) const { return factors_[degree][monomial]; }
  // For each monomial of this degree, the number of its product with the variable.
  const std::int32_t* times(int degree, Index variable) const {
    return products_[degree].data() + variable * count(degree);
  }
  // The number of the product of two, three or four variables, given in any order.
  Index pair(Index k, Index l) const { return times(1, k)[l]; }
  Index cubic(Index j, Index k, Index l) const { return times(2, j)[pair(k, l)]; }
  Index quartic(Index i, Index j, Index k, Index l) const { return times(3, i)[cubic(j, k, l)]; }
  // In how many orders the factors can be written.
  double orderings(int degree, Index monomial) const;

 private:
  Index variables_;
  std::array<std::vector<Factors>, 5> factors_;
  std::array<std::vector<std::int32_t>, 4> products_;
};

}  // namespace tailfolio
