#include "kurtosis/squares.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/lanes.hpp"
#include "common/parallel.hpp"

namespace tailfolio {
namespace {

constexpr int kPairsAtOnce = SquaresShape::kRankStep;
// A fit has thousands of these loops, and on a busy machine each can wait long for its threads.
constexpr double kThreadedNanoseconds = 1e6;

using PairTile = std::array<Lanes, kPairsAtOnce>;
using Slopes = std::vector<CoefficientSlope>;

// tile[r] += the sum over d < depth of a[r * across + d * along] * b[d * width].
inline void add_to_pair_tile(PairTile& tile, const double* a, Index across, Index along,
                             const double* b, Index width, Index depth) {
  for (; depth > 0; --depth, a += along, b += width) {
    const Lanes lanes = load(b);
#pragma GCC unroll 8
    for (int r = 0; r < kPairsAtOnce; ++r) tile[r] += a[r * across] * lanes;
  }
}

// Calls visit(i, j, k, l, slope) for the three ways to part each monomial into two pairs.
template <class Visit>
void for_each_pairing(const Slopes& slopes, const Visit& visit) {
  for (const auto& [factors, slope] : slopes) {
    const auto [i, j, k, l] = factors;
    visit(i, j, k, l, slope);
    visit(i, k, j, l, slope);
    visit(i, l, j, k, slope);
  }
}

// Adds the gradient of slope * x[a] * x[b].
inline void pull_product(const double* x, Index a, Index b, double slope, double* gradient) {
  gradient[a] += slope * x[b];
  gradient[b] += slope * x[a];
}

void pull_main(const Monomials& monomials, Index rank, const double* x, const Slopes& slopes,
               double* gradient) {
  for_each_pairing(slopes, [&](Index i, Index j, Index k, Index l, double slope) {
    const Index p = monomials.pair(i, j) * rank;
    const Index q = monomials.pair(k, l) * rank;
    for (Index c = 0; c < rank; c += kLanes) {
      store(gradient + p + c, load(gradient + p + c) + slope * load(x + q + c));
      store(gradient + q + c, load(gradient + q + c) + slope * load(x + p + c));
    }
  });
}

void pull_side(const Monomials& monomials, const double* x, const Slopes& slopes,
               double* gradient) {
  for_each_pairing(slopes, [&](Index i, Index j, Index k, Index l, double slope) {
    const Index p = monomials.pair(i, j) * monomials.variables();
    const Index q = monomials.pair(k, l) * monomials.variables();
    pull_product(x, p + k, p + l, slope, gradient);
    pull_product(x, q + i, q + j, slope, gradient);
  });
}

void pull_cut(const Monomials& monomials, Index rank, const double* slack, const double* x,
              const Slopes& slopes, double* gradient) {
  const Index n = monomials.variables();
  std::vector<double> by_cubic(monomials.count(3));
  for (const auto& [factors, slope] : slopes) {
    const auto [i, j, k, l] = factors;
    by_cubic[monomials.cubic(j, k, l)] += slope * slack[i];
    by_cubic[monomials.cubic(i, k, l)] += slope * slack[j];
    by_cubic[monomials.cubic(i, j, l)] += slope * slack[k];
    by_cubic[monomials.cubic(i, j, k)] += slope * slack[l];
  }
  for (Index m = 0; m < length(by_cubic); ++m) {
    if (by_cubic[m] == 0) continue;
    const auto [j, k, l, unused] = monomials.factors(3, m);
    for (Index at = 0; at < rank * n * n; at += n * n) {
      pull_product(x, at + j * n + k, at + j * n + l, by_cubic[m], gradient);
      pull_product(x, at + k * n + j, at + k * n + l, by_cubic[m], gradient);
      pull_product(x, at + l * n + j, at + l * n + k, by_cubic[m], gradient);
    }
  }
}

}  // namespace

Squares::Squares(const Monomials& monomials, const SquaresShape& shape, Matrix slacks)
    : monomials_(monomials),
      shape_(shape),
      slacks_(std::move(slacks)),
      cubics_(Matrix::Zero(monomials.count(3) + kPairsAtOnce, std::max<Index>(shape.cuts, 1))) {}

void Squares::expand(const Vector& factors, Vector& coefficients) {
  coefficients.resize(monomials_.count(4));
  const bool threaded = nanoseconds(0) > kThreadedNanoseconds;
  parallel_for(shape_.cuts, threaded, [&](Index row) { expand_cubic(factors.data(), row); });
  parallel_for(shape_.variables, threaded, [&](Index i) {
    expand_slab(factors.data(), i, &coefficients[monomials_.quartic(i, i, i, i)]);
  });
}

void Squares::expand_cubic(const double* factors, Index row) {
  const Index n = shape_.variables;
  std::fill_n(&cubics_(0, row), cubics_.rows(), 0.0);
  std::vector<double> turned(n * n);
  for (Index column = 0; column < shape_.cut; ++column) {
    const double* c = factors + shape_.cut_start(row) + column * n * n;
    for (Index e = 0; e < n * n; ++e) turned[e] = c[e % n * n + e / n];
    const double* t = turned.data();
    double* out = &cubics_(0, row);
    for (Index j = 0; j < n; ++j) {
      for (Index k = j; k < n; out += n - k++) {
        const double by_j = c[j * n + k];
        const double by_k = c[k * n + j];
        for (Index l = k; l < n; ++l) {
          out[l - k] += by_j * c[j * n + l] + by_k * c[k * n + l] + t[j * n + l] * t[k * n + l];
        }
      }
    }
  }
}

// Entry (j, kl) is what the pairs (first, j) and (k, l) add to their monomial, for j, k and l from
// `first` on. It includes the slack at j times the cubic at (first, k, l).
Matrix Squares::slab_products(const double* factors, Index first) const {
  const auto [n, cuts, main, side, cut] = shape_;
  const Index left = n - first;
  const Index width = (left + kLanes - 1) / kLanes * kLanes;
  const Index start = monomials_.pair(first, first);
  const Index pairs = shape_.pairs() - start;
  const Index side_stride = shape_.pairs() * n;
  const double* mains = factors + start * main;
  const double* sides = factors + shape_.side_start(0) + start * n + first;

  // The factors of the pairs (first, j), with j across the lanes.
  Matrix panel = Matrix::Zero(width, main + cuts + left * side);
  for (Index j = 0; j < left; ++j) {
    Index at = 0;
    for (Index c = 0; c < main; ++c) panel(j, at++) = mains[j * main + c];
    for (Index r = 0; r < cuts; ++r) panel(j, at++) = slacks_(first + j, r);
    for (Index k = 0; k < left; ++k) {
      for (Index s = 0; s < side; ++s) panel(j, at++) = sides[s * side_stride + j * n + k];
    }
  }

  Matrix products(width, pairs + kPairsAtOnce);
  const double* cubics = &cubics_(monomials_.cubic(first, first, first), 0);
  for (Index q = 0; q < pairs; q += kPairsAtOnce) {
    for (Index j = 0; j < left; j += kLanes) {
      PairTile tile{};
      add_to_pair_tile(tile, mains + q * main, main, 1, &panel(j, 0), width, main);
      add_to_pair_tile(tile, cubics + q, 1, cubics_.rows(), &panel(j, main), width, cuts);
#pragma GCC unroll 8
      for (int r = 0; r < kPairsAtOnce; ++r) store(&products(j, q + r), tile[r]);
    }
    for (Index p = q; p < std::min(q + kPairsAtOnce, pairs); ++p) {
      const Monomials::Factors& pair = monomials_.factors(2, start + p);
      const double* at_k = &panel(0, main + cuts + (pair[0] - first) * side);
      const double* at_l = &panel(0, main + cuts + (pair[1] - first) * side);
      double* out = &products(0, p);
      for (Index s = 0; s < side; ++s, at_k += width, at_l += width) {
        const double* own = sides + s * side_stride + p * n;
        const double at_first = own[0];
        for (Index j = 0; j < left; j += kLanes) {
          store(out + j,
                load(out + j) + at_first * load(own + j) + load(at_k + j) * load(at_l + j));
        }
      }
    }
  }
  return products;
}

// The coefficients of the monomials whose lowest variable is `first`. They are in the order of the
// cubics in their other three variables.
void Squares::expand_slab(const double* factors, Index first, double* coefficients) const {
  const Matrix products = slab_products(factors, first);
  const Index n = shape_.variables;
  const Index start = monomials_.cubic(first, first, first);
  for (Index k = first; k < n; ++k) {
    const double* block = &products(0, monomials_.pair(k, k) - monomials_.pair(first, first));
    const auto product = [&, width = products.rows()](Index j, Index l) {
      return block[(l - k) * width + j - first];
    };
    double* out = coefficients + (monomials_.cubic(k, k, k) - start);
    for (Index j = k; j < n; ++j) {
      for (Index l = j; l < n; ++l) *out++ = product(j, l) + product(l, j);
    }
    for (Index j = first; j <= k; ++j) {
      out = coefficients + (monomials_.cubic(j, k, k) - start);
      for (Index l = k; l < n; ++l) *out++ += product(j, l);
    }
  }
  const Index count = monomials_.count(3) - start;
  for (Index r = 0; r < shape_.cuts; ++r) {
    const double slack = slacks_(first, r);
    const double* cubic = &cubics_(start, r);
#pragma omp simd
    for (Index m = 0; m < count; ++m) coefficients[m] += slack * cubic[m];
  }
}

double Squares::rounding(const Vector& factors) const {
  constexpr Index kOtherRoundings = 32;
  const Index terms =
      3 * shape_.main + 6 * shape_.side + 12 * shape_.cuts * shape_.cut + kOtherRoundings;
  return 2 * kEpsilon * square(static_cast<double>(terms) * factors.lpNorm<Eigen::Infinity>());
}

bool Squares::lie_below(const Vector& factors, const Vector& coefficients,
                        const Vector& goal) const {
  const double error = rounding(factors);
  for (Index m = 0; m < goal.size(); ++m) {
    if (!(goal[m] - coefficients[m] >= error)) return false;
  }
  return true;
}

void Squares::pull_back(const Vector& factors, const Slopes& slopes, Vector& gradient) const {
  pull_back(factors.data(), slacks_, slopes, gradient);
}

// Each derivative is a sum of products, and this squares the products one by one.
void Squares::curvatures(const Vector& factors, const Slopes& weights, Vector& diagonal) const {
  const Vector squared = factors.cwiseAbs2();
  pull_back(squared.data(), slacks_.cwiseAbs2(), weights, diagonal);
}

void Squares::pull_back(const double* factors, const Matrix& slacks, const Slopes& slopes,
                        Vector& gradient) const {
  gradient.setZero(shape_.size());
  const bool threaded = nanoseconds(length(slopes)) - nanoseconds(0) > kThreadedNanoseconds;
  parallel_for(1 + shape_.side + shape_.cuts, threaded, [&](Index part) {
    if (part == 0) {
      pull_main(monomials_, shape_.main, factors, slopes, gradient.data());
    } else if (const Index row = part - 1 - shape_.side; row < 0) {
      const Index at = shape_.side_start(part - 1);
      pull_side(monomials_, factors + at, slopes, &gradient[at]);
    } else {
      const Index at = shape_.cut_start(row);
      pull_cut(monomials_, shape_.cut, &slacks(0, row), factors + at, slopes, &gradient[at]);
    }
  });
}

double Squares::nanoseconds(Index slopes) const {
  const auto [n, cuts, main, side, cut] = shape_;
  const Index products = shape_.pairs() * (shape_.pairs() + 20 * n) / 2;
  const Index tenths = products * (10 + (main + 2 * cuts) / 2 + 4 * side) +
                       monomials_.count(3) * cuts * (10 + 30 * cut) +
                       slopes * (200 + 15 * main + 150 * side + 80 * cuts);
  return static_cast<double>(tenths) / 10;
}

}  // namespace tailfolio
