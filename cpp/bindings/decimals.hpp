#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace tailfolio {

// The nearest double to a cell such as " -1.5e3", or NaN for one that is empty or says "nan".
// Nothing for any other text. `mark` is the decimal mark.
std::optional<double> read_decimal(std::string_view cell, char mark);

// Appends the shortest digits that read back as `value`, laid out as Python's repr does.
void write_decimal(double value, std::string& text);

}  // namespace tailfolio
