#pragma once

#include <cstdint>
#include <sstream>
#include <stdexcept>
#include <string>

#include "common/types.hpp"

namespace tailfolio {

enum class Fault : std::uint8_t { kInput, kInfeasible, kConvergence };

// The one exception of the core. The bindings turn each fault into its Python class.
class Error : public std::runtime_error {
 public:
  Error(Fault fault, const std::string& message) : std::runtime_error(message), fault_(fault) {}
  Fault fault() const { return fault_; }

 private:
  Fault fault_;
};

// Names an asset in a message. Python replaces this form with the user's label.
inline std::string asset_name(Index asset) { return "asset #" + std::to_string(asset); }

template <class... Parts>
std::string join(const Parts&... parts) {
  std::ostringstream text;
  text.precision(4);
  (text << ... << parts);
  return text.str();
}

template <class... Parts>
[[noreturn]] void fail(Fault fault, const Parts&... parts) {
  throw Error(fault, join(parts...));
}

}  // namespace tailfolio
