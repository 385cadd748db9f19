#include "bindings/decimals.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

namespace tailfolio {
namespace {

constexpr int kExactDigits = 15;
constexpr std::array<double, 23> kExactPowers{1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                              1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                              1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
using DecimalBuffer = std::array<char, 64>;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

// Takes a sign off the front, and says whether it was a minus.
bool take_sign(std::string_view& text) {
  const bool is_negative = !text.empty() && text[0] == '-';
  if (is_negative || (!text.empty() && text[0] == '+')) text.remove_prefix(1);
  return is_negative;
}

// Of text such as "e-07".
std::optional<int> read_exponent(std::string_view text) {
  constexpr std::size_t kLongest = 4;
  if (text[0] != 'e' && text[0] != 'E') return std::nullopt;
  text.remove_prefix(1);
  const bool is_negative = take_sign(text);
  if (text.empty() || text.size() > kLongest) return std::nullopt;
  int exponent = 0;
  for (const char c : text) {
    if (!is_digit(c)) return std::nullopt;
    exponent = 10 * exponent + (c - '0');
  }
  return is_negative ? -exponent : exponent;
}

// The shortest form d.ddde+xx of a finite number that is not negative.
std::string_view scientific(double value, DecimalBuffer& buffer) {
  char* const begin = buffer.data();
#ifdef __cpp_lib_to_chars
  const char* end =
      std::to_chars(begin, begin + buffer.size(), value, std::chars_format::scientific).ptr;
#else
  const char* end = begin;
  for (int places = 0; places == 0 || std::strtod(begin, nullptr) != value; ++places) {
    end = begin + std::snprintf(begin, buffer.size(), "%.*e", places, value);
  }
#endif
  return {begin, static_cast<std::size_t>(end - begin)};
}

}  // namespace

std::optional<double> read_decimal(std::string_view cell, char mark) {
  if (cell.empty() || cell == "nan" || cell == "NaN") return std::nan("");
  while (!cell.empty() && cell.front() == ' ') cell.remove_prefix(1);
  while (!cell.empty() && cell.back() == ' ') cell.remove_suffix(1);
  const double sign = take_sign(cell) ? -1 : 1;
  DecimalBuffer digits;  // NOLINT(cppcoreguidelines-pro-type-member-init): filled before use
  if (cell.size() > digits.size() - sizeof "e-10000") return std::nullopt;
  int count = 0;
  int before_mark = -1;
  std::uint64_t whole = 0;
  for (; !cell.empty(); cell.remove_prefix(1)) {
    if (is_digit(cell[0])) {
      whole = 10 * whole + (cell[0] - '0');
      digits[count++] = cell[0];
    } else if (cell[0] == mark && before_mark < 0) {
      before_mark = count;
    } else {
      break;
    }
  }
  const std::optional<int> stated = cell.empty() ? 0 : read_exponent(cell);
  if (count == 0 || !stated) return std::nullopt;
  const int exponent = *stated - (before_mark < 0 ? 0 : count - before_mark);
  // One operation on two exact doubles is correctly rounded (Clinger, 1990).
  if (count <= kExactDigits && std::abs(exponent) < static_cast<int>(kExactPowers.size())) {
    const double number = sign * static_cast<double>(whole);
    return exponent < 0 ? number / kExactPowers[-exponent] : number * kExactPowers[exponent];
  }
  // Without a decimal mark, the locale has no say.
  digits[count] = 'e';
  *std::to_chars(&digits[count + 1], &digits.back(), exponent).ptr = '\0';
  return sign * std::strtod(digits.data(), nullptr);
}

void write_decimal(double value, std::string& text) {
  constexpr int kLeastPlain = -4;
  constexpr int kMostPlain = 15;
  if (std::signbit(value)) text += '-';
  if (!std::isfinite(value)) {
    text += std::isnan(value) ? "nan" : "inf";
    return;
  }
  DecimalBuffer buffer{};
  // Counts of shares are most of a table of orders, and need no search for the shortest digits.
  if (std::abs(value) < kExactPowers[kExactDigits] && value == std::trunc(value)) {
    const auto whole = static_cast<std::int64_t>(std::abs(value));
    text.append(buffer.data(),
                std::to_chars(buffer.data(), &buffer.back(), whole).ptr - buffer.data());
    text += ".0";
    return;
  }
  const std::string_view form = scientific(std::abs(value), buffer);
  const std::size_t e = form.rfind('e');
  const std::string_view rest = e > 1 ? form.substr(2, e - 2) : "";  // after the first digit
  const int exponent = read_exponent(form.substr(e)).value_or(0);
  DecimalBuffer laid_out{};
  char* end = laid_out.data();
  const auto put = [&](std::string_view part) { end = std::copy(part.begin(), part.end(), end); };
  const bool is_plain = exponent >= kLeastPlain && exponent <= kMostPlain;
  if (is_plain && exponent < 0) put(std::string_view("0.000", 1 - exponent));
  *end++ = form[0];
  if (!is_plain) {
    put(rest.empty() ? "" : ".");
    put(rest);
    put(form.substr(e));
  } else if (exponent < 0) {
    put(rest);
  } else {
    const std::size_t whole = std::min<std::size_t>(exponent, rest.size());
    put(rest.substr(0, whole));
    end = std::fill_n(end, exponent - whole, '0');
    *end++ = '.';
    put(whole < rest.size() ? rest.substr(whole) : "0");
  }
  text.append(laid_out.data(), end - laid_out.data());
}

}  // namespace tailfolio
