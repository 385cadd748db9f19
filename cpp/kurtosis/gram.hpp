#pragma once

#include <optional>

#include "kurtosis/proof.hpp"
#include "kurtosis/tree.hpp"

namespace tailfolio {

// A rough cost of one iteration of `fit_gram_matrices`, the same on every machine.
double gram_nanoseconds(Index variables);

// Squares of full rank that close a cell, whatever its cuts, or nothing once the iterations stop
// gaining. They suit a minimum that holds most of a few assets, where thin factors converge slowly.
std::optional<CellSquares> fit_gram_matrices(const Cell& cell, Budget& budget);

}  // namespace tailfolio
