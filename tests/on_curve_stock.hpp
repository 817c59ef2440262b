#pragma once

#include <string>
#include <vector>

#include "tests/helpers.hpp"
#include "tests/support/curve_stock.hpp"

namespace shoal::testing {

/// For tests on a synthetic stock whose numbers are known exactly.
class OnCurveStock : public ::testing::Test {
 protected:
  OnCurveStock() { CurveStock{.process_sd = 0.1}.write(folder.path()); }

  [[nodiscard]] Study imported(const std::vector<std::string>& settings) const {
    return Study::load(folder / "imported.toml", settings);
  }
  [[nodiscard]] Study sam(const std::vector<std::string>& settings) const {
    return Study::load(folder / "sam.toml", settings);
  }

  Scratch folder;
};

}  // namespace shoal::testing
