#include "models/weights.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "models/wrapper.hpp"

namespace tailfolio {

Window reweighted(const Window& window, const Vector& factors) {
  if (factors.size() == 0) return window;
  Window part{window.returns, window.factors, {}, window.assets, factors};
  part.rows.reserve(window.rows.size());
  for (Index k = 0; k < factors.size(); ++k) {
    if (factors[k] == 0) continue;
    part.weights[length(part.rows)] =
        factors[k] * (window.weights.size() > 0 ? window.weights[k] : 1);
    part.rows.push_back(window.rows[k]);
  }
  part.weights.conservativeResize(length(part.rows));
  return part;
}

double total_weight(const Window& window) {
  return window.weights.size() > 0 ? window.weights.sum() : static_cast<double>(window.rows.size());
}

bool has_counts(const Window& window) {
  return std::all_of(window.weights.begin(), window.weights.end(),
                     [](double weight) { return weight == std::floor(weight); });
}

double effective_rows(const Window& window) {
  const double total = total_weight(window);
  return has_counts(window) ? total : square(total) / window.weights.squaredNorm();
}

Vector decay_weights(Index rows, double half_life) {
  // About 1e-100: an old row stays in the sample, and its products stay normal numbers.
  constexpr double kMostHalvings = 332;
  Vector weights(rows);
  for (Index age = 0; age < rows; ++age) {
    weights[rows - 1 - age] =
        std::exp2(-std::min(static_cast<double>(age) / half_life, kMostHalvings));
  }
  return weights;
}

ModelPtr decayed_model(ModelPtr model, double half_life) {
  return wrapping_model({std::move(model)}, [half_life](const Models& parts, const Window& window) {
    return parts[0]->fit(reweighted(window, decay_weights(length(window.rows), half_life)));
  });
}

}  // namespace tailfolio
