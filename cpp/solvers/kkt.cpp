#include "solvers/kkt.hpp"

#include <algorithm>
#include <cmath>

namespace tailfolio {

double kkt_error(const Program& program, const Vector& z, const Vector& activity,
                 const Vector& multipliers, Vector& gains) {
  gains.noalias() -= program.rows.transpose() * multipliers;
  double worst = 0;
  for (Index k = 0; k < z.size(); ++k) {
    gains[k] = std::max(z[k] > program.lower[k] ? gains[k] : -kInfinity,
                        z[k] < program.upper[k] ? -gains[k] : -kInfinity);
    worst = std::max(worst, gains[k]);
  }
  for (Index r = 0; r < activity.size(); ++r) {
    const double room = multipliers[r] > 0 ? activity[r] - program.row_lower[r]
                                           : program.row_upper[r] - activity[r];
    if (room > 10 * kTouching) worst = std::max(worst, std::abs(multipliers[r]));
  }
  return worst;
}

}  // namespace tailfolio
