#pragma once

#include "common/lanes.hpp"

// Functions of each lane on its own.
namespace tailfolio {

using LanePacket = Eigen::internal::packet_traits<double>::type;

inline Lanes lesser(Lanes a, Lanes b) { return a < b ? a : b; }
inline Lanes greater(Lanes a, Lanes b) { return a > b ? a : b; }
inline Lanes magnitude(Lanes x) { return greater(x, -x); }
inline Lanes square_root(Lanes x) { return Eigen::internal::psqrt(LanePacket(x)); }
inline Lanes logarithm(Lanes x) { return Eigen::internal::plog(LanePacket(x)); }

}  // namespace tailfolio
