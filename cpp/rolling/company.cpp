// Assets that stop trading together, and stay away together, are a closed market.
#include <algorithm>

#include "rolling/universe.hpp"

namespace tailfolio {
namespace {

// A market is at least this many assets, and one in so many of those that were trading.
constexpr Index kLeastMarket = 2;
constexpr Index kMarketDivisor = 10;

}  // namespace

void Universe::count_company() {
  std::vector<Gap> all;
  for (const Listing& listing : listings_) {
    all.insert(all.end(), listing.blanks.begin(), listing.blanks.end());
  }
  company_.assign(rows_, 0);
  Indices change(rows_ + 1, 0);  // in the number of assets without a return
  for (const Gap& gap : all) {
    ++change[gap.begin];
    --change[gap.end];
  }
  std::partial_sum(change.begin(), change.end(), change.begin());
  std::sort(all.begin(), all.end(), [](const Gap& a, const Gap& b) {
    return a.begin != b.begin ? a.begin < b.begin : a.end > b.end;
  });
  for (Index k = 0; k < length(all); ++k) {
    const Index row = all[k].begin;
    if (row == 0 || (k > 0 && all[k - 1].begin == row)) continue;
    const Index trading = length(listings_) - change[row - 1];
    const Index last = k - 1 + std::max(kLeastMarket, trading / kMarketDivisor);
    if (last < length(all) && all[last].begin == row) company_[row] = all[last].length();
  }
}

}  // namespace tailfolio
