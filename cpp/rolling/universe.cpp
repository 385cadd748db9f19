#include "rolling/universe.hpp"

#include <algorithm>
#include <cmath>

#include "common/error.hpp"

namespace tailfolio {

Universe::Universe(const MatrixView& returns, Index window, bool expanding, Index max_gap,
                   double min_coverage)
    : window_(window),
      expanding_(expanding),
      max_gap_(max_gap),
      min_coverage_(min_coverage),
      gaps_(returns.cols()) {
  for (Index j = 0; j < returns.cols(); ++j) {
    for (Index t = 0; t < returns.rows(); ++t) {
      if (std::isnan(returns(t, j))) gaps_[j].push_back(t);
    }
  }
}

Index Universe::gaps_between(Index asset, Index begin, Index end) const {
  const Indices& gaps = gaps_[asset];
  return std::lower_bound(gaps.begin(), gaps.end(), end) -
         std::lower_bound(gaps.begin(), gaps.end(), begin);
}

void Universe::drop_gaps(const Indices& assets, Index begin, Index end, Indices& rows) const {
  rows.resize(end - begin);
  std::iota(rows.begin(), rows.end(), begin);
  bool any = false;
  for (const Index asset : assets) {
    const Indices& gaps = gaps_[asset];
    for (auto t = std::lower_bound(gaps.begin(), gaps.end(), begin); t != gaps.end() && *t < end;
         ++t) {
      rows[*t - begin] = -1;
      any = true;
    }
  }
  if (any) rows.erase(std::remove(rows.begin(), rows.end(), -1), rows.end());
}

void Universe::complete_rows(const Indices& assets, Indices& rows) const {
  require_assets(assets);
  drop_gaps(assets, 0, window_, rows);
  if (rows.size() >= 2) return;
  Index worst = 0;
  for (Index k = 0; k < length(assets); ++k) {
    if (gaps_[assets[k]].size() > gaps_[assets[worst]].size()) worst = k;
  }
  fail(Fault::kInput, "fewer than two rows have a return for every asset; drop ", asset_name(worst),
       ", which has the most gaps");
}

void Universe::select(Index end, Indices& assets, Indices& rows) const {
  const Index begin = end - window_;
  const Index recent = std::max(end - max_gap_ - 1, Index{0});
  const double most_gaps = (1 - min_coverage_) * static_cast<double>(window_) + 1e-9;
  assets.clear();
  for (Index asset = 0; asset < length(gaps_); ++asset) {
    const bool listed = gaps_between(asset, 0, begin + 1) <= begin;
    const bool trading = gaps_between(asset, recent, end) < end - recent;
    if (listed && trading && static_cast<double>(gaps_between(asset, begin, end)) <= most_gaps) {
      assets.push_back(asset);
    }
  }
  while (!assets.empty()) {
    drop_gaps(assets, begin, end, rows);
    if (length(rows) >= std::max(Index{2}, (window_ + 1) / 2)) {
      if (expanding_) drop_gaps(assets, 0, end, rows);
      return;
    }
    assets.erase(std::max_element(assets.begin(), assets.end(), [&](Index a, Index b) {
      return gaps_between(a, begin, end) < gaps_between(b, begin, end);
    }));
  }
  fail(Fault::kInput,
       "no asset has a full window of history; shorten the window, lower "
       "min_coverage, or start later");
}

void require_assets(const Indices& assets) {
  if (assets.empty()) fail(Fault::kInput, "the account has no assets");
}

}  // namespace tailfolio
