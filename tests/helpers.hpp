// What tests share that needs GoogleTest.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/json.hpp"
#include "report/rows.hpp"
#include "shoal/shoal.hpp"
#include "tests/support/sam_cases.hpp"
#include "tests/support/synthetic_stock.hpp"

/// Skips a test that needs reference data when there are none, or fails it if they are required.
#define SHOAL_NEED_REFERENCE()                                                      \
  do {                                                                              \
    if (::shoal::testing::has_reference()) break;                                   \
    if (SHOAL_REQUIRE_REFERENCE) GTEST_FAIL() << "SHOAL_REFERENCE_DIR is required"; \
    GTEST_SKIP() << "no reference data: set SHOAL_REFERENCE_DIR";                   \
  } while (false)

namespace shoal::testing {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

inline io::Value summary_of(const Result& result) {
  return io::parse_json(result.summary_json()).value_or(io::Value());
}
inline double nll_of(const Result& result) { return summary_of(result)["nll"].number(); }
inline report::Rows rows_of(const Result& result, std::string_view table) { return report::Rows(&result.table(table)); }
inline Study cod_study(const std::vector<std::string>& settings = {}) {
  return Study::load(project_path("data/cod-4x5y/sam.toml"), settings);
}

inline Study shipped(const std::string& name, const std::vector<std::string>& settings = {}) {
  return Study::load(project_path("data/" + name + ".toml"), settings);
}

/// Element by element, within `absolute` plus `relative` times the expected value.
inline ::testing::AssertionResult all_near(std::span<const double> found, std::span<const double> expected,
                                           double absolute, double relative = 0.0) {
  if (found.size() != expected.size() || found.empty()) {
    return ::testing::AssertionFailure() << found.size() << " values where " << expected.size() << " were expected";
  }
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (std::abs(found[i] - expected[i]) <= absolute + relative * std::abs(expected[i])) continue;
    return ::testing::AssertionFailure() << fmt::format("value {} is {}, not {}", i, found[i], expected[i]);
  }
  return ::testing::AssertionSuccess();
}

/// The message of the InputError that `action` throws, or a note that it threw none.
inline std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

/// As a part of a test's name.
inline std::string plain_name(std::string name) {
  std::replace(name.begin(), name.end(), '-', '_');
  return name;
}

}  // namespace shoal::testing
