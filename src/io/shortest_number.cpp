#include "io/shortest_number.hpp"

#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>

#include <fmt/compile.h>
#include <fmt/format.h>

namespace shoal::io {
namespace {

constexpr int kMostDecimals = 18;

constexpr auto kPowersOfTen = [] {
  std::array<std::uint64_t, kMostDecimals + 1> powers{1};
  for (std::size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
  return powers;
}();

constexpr auto kDigitPairs = [] {
  std::array<std::array<char, 2>, 100> pairs{};
  for (int i = 0; i < 100; ++i) pairs[i] = {static_cast<char>('0' + i / 10), static_cast<char>('0' + i % 10)};
  return pairs;
}();

/// With leading zeros. The pairs do not wait for each other, as they would in a loop.
inline void write_six_digits(char* out, std::uint32_t value) {
  std::memcpy(out, kDigitPairs[value / 10'000].data(), 2);
  std::memcpy(out + 2, kDigitPairs[value / 100 % 100].data(), 2);
  std::memcpy(out + 4, kDigitPairs[value % 100].data(), 2);
}

/// Most are years, ages or the start of a small number. Those take no branch on their length.
char* write_whole(char* out, std::uint32_t whole) {
  if (whole >= 10'000) return fmt::format_to(out, FMT_COMPILE("{}"), whole);
  const int length = 1 + (whole >= 10 ? 1 : 0) + (whole >= 100 ? 1 : 0) + (whole >= 1000 ? 1 : 0);
  const auto padded = static_cast<std::uint32_t>(whole * kPowersOfTen[4 - length]);
  std::memcpy(out, kDigitPairs[padded / 100].data(), 2);
  std::memcpy(out + 2, kDigitPairs[padded % 100].data(), 2);
  return out + length;
}

}  // namespace

char* write_shortest(char* out, double number) {
  constexpr std::uint64_t kMillion = 1'000'000;
  const double size = std::abs(number);
  // Smaller numbers can have more decimals.
  if (size < 0.01 || size >= 1e9) return fmt::format_to(out, FMT_COMPILE("{}"), number);
  *out = '-';
  const auto whole = static_cast<std::uint32_t>(size);
  out = write_whole(out + (number < 0.0 ? 1 : 0), whole);
  if (size == whole) return out;

  const auto [significand, exponent] = fmt::detail::dragonbox::to_decimal(size);
  const int decimals = -exponent;
  const std::uint64_t padded = (significand - whole * kPowersOfTen[decimals]) * kPowersOfTen[kMostDecimals - decimals];
  *out++ = '.';
  write_six_digits(out, static_cast<std::uint32_t>(padded / kMillion / kMillion));
  write_six_digits(out + 6, static_cast<std::uint32_t>(padded / kMillion % kMillion));
  write_six_digits(out + 12, static_cast<std::uint32_t>(padded % kMillion));
  return out + decimals;
}

}  // namespace shoal::io
