#pragma once

#include <cstdint>

#include "strategies/strategy.hpp"

namespace tailfolio {

struct KurtosisParityOptions {
  double barrier;  // c of Eq. 23; zero for the least squares of Eq. 21
  bool centred;    // Eq. 22 in place of Eq. 21
  Index starts;    // zero for the default
  std::uint32_t seed;
};

// Equal contributions to kurtosis (Braga, Nava and Zoia, 2023). They sum to zero, so parity holds
// at every stationary point of the kurtosis on a face, and this seeks the lowest.
StrategyPtr kurtosis_parity(const KurtosisParityOptions& options);

}  // namespace tailfolio
