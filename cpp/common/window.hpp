#pragma once

#include "common/types.hpp"

namespace tailfolio {

// The part of a table that one fit may see. The chosen cells are all finite.
struct Window {
  const MatrixView& returns;  // periods by assets
  const MatrixView& factors;  // the same periods; no columns when none were given
  Indices rows;               // increasing
  Indices assets;
  Vector weights{};  // positive, one for each of `rows`; empty when all count the same
};

}  // namespace tailfolio
