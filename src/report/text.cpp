#include "report/text.hpp"

#include <array>
#include <cmath>

#include <fmt/core.h>

namespace shoal::report {
namespace {

/// Puts commas between the thousands, and drops the minus of what has been rounded to 0.
Text written(double value, std::string digits) {
  if (std::isnan(value)) return {Text::Kind::kNumber, "\u2013", {}, value};
  if (std::isinf(value)) return {Text::Kind::kNumber, value > 0.0 ? "\u221e" : "-\u221e", {}, value};
  if (digits.find_first_of("123456789") == std::string::npos) std::erase(digits, '-');
  const std::size_t first = digits.find_first_of("0123456789");
  for (std::size_t end = std::min(digits.find_first_not_of("0123456789", first), digits.size()); end > first + 3;) {
    end -= 3;
    digits.insert(end, 1, ',');
  }
  return {Text::Kind::kNumber, std::move(digits), {}, value};
}

}  // namespace

Text number(double value) {
  const double size = std::abs(value);
  if (size >= 999.95 && size < 1e10) return decimals(value, 0);
  if (!std::isfinite(size) || size == 0.0 || (size >= 1e-4 && size < 1e10))
    return written(value, fmt::format("{:.4g}", value));
  const std::string rounded = fmt::format("{:.2e}", value);
  const std::size_t mark = rounded.find('e');
  Text text = scientific(std::round(value / std::pow(10.0, std::stoi(rounded.substr(mark + 1))) * 100.0) / 100.0,
                         std::stoi(rounded.substr(mark + 1)));
  text.value = value;
  return text;
}

Text decimals(double value, int count) { return written(value, fmt::format("{:.{}f}", value, count)); }

Text change(double value, int count) { return written(value, fmt::format("{:+.{}f}", value, count)); }

Text whole(double value) {
  return std::isfinite(value) ? Text(Text::Kind::kNumber, fmt::format("{:.10g}", value), {}, value) : number(value);
}

Text percent(double share) { return written(share, fmt::format("{:.1f}%", 100.0 * share)); }

Text scientific(double value, int power) {
  constexpr std::array kRaised{"\u2070", "\u00b9", "\u00b2", "\u00b3", "\u2074",
                               "\u2075", "\u2076", "\u2077", "\u2078", "\u2079"};
  std::string digits = fmt::format("{:.10g}", value);
  if (power != 0 && value != 0.0) {
    digits += "\u00d710";
    for (const char digit : std::to_string(power)) digits += digit == '-' ? "\u207b" : kRaised[digit - '0'];
  }
  return written(value * std::pow(10.0, power), digits);
}

}  // namespace shoal::report
