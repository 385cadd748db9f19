#pragma once

#include "models/model.hpp"

// Rows that do not all count the same.
namespace tailfolio {

// The window with its rows' weights multiplied by `factors`, one for each row or none at all. Rows
// that are left with no weight are dropped.
Window reweighted(const Window& window, const Vector& factors);

// The sum of the weights, which is the number of rows if there are none.
double total_weight(const Window& window);

// Whether every weight is a whole number, and so stands for that many copies of its row.
bool has_counts(const Window& window);

// The number of equal rows that would give a mean as precise. Counts give their sum, and other
// weights (sum w)^2 / sum w^2, whatever their scale.
double effective_rows(const Window& window);

// Weights that halve every `half_life` rows, back from one on the last row.
Vector decay_weights(Index rows, double half_life);

// Fits `model` with those weights on each window's rows.
ModelPtr decayed_model(ModelPtr model, double half_life);

}  // namespace tailfolio
