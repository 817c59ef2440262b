#include "io/shortest_number.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <limits>
#include <random>
#include <string>

namespace shoal::io {
namespace {

/// Also checks that nothing is written past the room.
std::string shortest(double number) {
  std::array<char, kNumberRoom + 1> text{};
  char* const end = write_shortest(text.data(), number);
  EXPECT_EQ(text.back(), '\0');
  return {text.data(), end};
}

TEST(ShortestNumber, HasNoSpareDigits) {
  EXPECT_EQ(shortest(1963.0), "1963");
  EXPECT_EQ(shortest(-0.05), "-0.05");
  EXPECT_EQ(shortest(0.1 + 0.2), "0.30000000000000004");
  EXPECT_EQ(shortest(-0.0), "-0");
  EXPECT_EQ(shortest(2e-7), "2e-07");
}

TEST(ShortestNumber, IsFmtsTextAtEverySizeAndLength) {
  const auto check = [](double number) {
    for (const double one : {number, -number, std::nextafter(number, 0.0), std::nextafter(number, 1e300)})
      ASSERT_EQ(shortest(one), fmt::format("{}", one));
  };
  std::mt19937_64 random(11);
  std::uniform_real_distribution<double> leading(1.0, 10.0);
  for (int power = -6; power <= 18; ++power) {
    check(std::stod(fmt::format("1e{}", power)));
    for (int turn = 0; turn < 340; ++turn)
      check(std::stod(fmt::format("{:.{}f}e{}", leading(random), turn % 17, power)));
  }
  check(std::numeric_limits<double>::max());
  check(std::numeric_limits<double>::denorm_min());
}

}  // namespace
}  // namespace shoal::io
