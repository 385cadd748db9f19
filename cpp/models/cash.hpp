#pragma once

#include <functional>

#include "models/model.hpp"

namespace tailfolio {

// A window's assets, parted into those whose return varies and cash, whose return does not. Cash
// has no likelihood, so a mixture is fitted to the others, and cash joins it with zero dispersion.
class CashSplit {
 public:
  explicit CashSplit(const Window& window);

  // Positions among the window's assets. If none varies they are all kept, for the model to refuse.
  const Indices& risky() const { return risky_; }
  // Runs `estimate` on the risky assets, and restates its law, notes and errors for all of them.
  Fit fit(const std::function<Fit(const Window&)>& estimate) const;

 private:
  std::string renumbered(const std::string& message) const;

  const Window& window_;
  Indices risky_;
};

}  // namespace tailfolio
