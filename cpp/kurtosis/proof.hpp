#pragma once

#include <cstdint>
#include <vector>

#include "kurtosis/cell.hpp"
#include "kurtosis/squares.hpp"

namespace tailfolio {

// The sum of squares that closes a cell, in variables that are the cell's over `units`.
struct CellSquares {
  SquaresShape shape;
  Vector factors;
  Vector units;
  Indices rows;      // the cuts that it uses
  Vector row_units;  // and what their slacks were multiplied by
  Index cell = 0;
};

// Why the root's quartic at `level` is not negative: how the root was split, and what was
// subtracted in each last cell to leave no negative coefficient. The root is cell 0, and split k
// makes cells 2k + 1 and 2k + 2. Python reads the two records below as they lie in memory.
struct Proof {
  struct Branch {
    std::int32_t cell;
    std::int16_t moved, towards;
    float scale;
  };
  struct Multiplier {
    std::int32_t cell, row;
    double value;
  };

  // Returns the number of the first half. The mirrored split makes the second.
  Index add_split(Index cell, const Split& split) {
    splits.push_back({static_cast<std::int32_t>(cell), static_cast<std::int16_t>(split.moved),
                      static_cast<std::int16_t>(split.towards), split.scale});
    return 2 * length(splits) - 1;
  }

  double level = 1;
  // Where the bound lies below the level, the quartic has (level - bound) h^4 added, with h the
  // covariance with this portfolio over its volatility.
  Vector anchor{};
  std::vector<Branch> splits{};
  std::vector<Multiplier> multipliers{};
  std::vector<CellSquares> squares{};
  bool whole = true;  // false once the record has outgrown the memory limit, and been dropped
};

}  // namespace tailfolio
