#pragma once

#include <Eigen/Core>
#include <limits>
#include <numeric>
#include <vector>

namespace tailfolio {

using Index = Eigen::Index;
using Indices = std::vector<Index>;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using MatrixView = Eigen::Ref<const Matrix>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
inline constexpr double kPi = 3.14159265358979323846;

template <class Container>
Index length(const Container& items) {
  return static_cast<Index>(items.size());
}

// 0, 1, ..., count - 1.
inline Indices all_indices(Index count) {
  Indices indices(count);
  std::iota(indices.begin(), indices.end(), Index{0});
  return indices;
}

inline Vector gather(const Vector& values, const Indices& indices) {
  Vector picked(length(indices));
  for (Index i = 0; i < picked.size(); ++i) picked[i] = values[indices[i]];
  return picked;
}

inline double square(double x) { return x * x; }

}  // namespace tailfolio
