#pragma once

#include <string>

#include "tests/support/files.hpp"

namespace shoal::testing {

/// A synthetic stock with a known stock-recruit curve, from a plain simulation that shares no code with shoal's. It has
/// ages 1-6+ and the years 1980-2019, in which it is fished down and rebuilt.
struct CurveStock {
  static constexpr int kAges = 6;
  static constexpr double kM = 0.2;

  std::string curve = "beverton-holt";
  unsigned seed = 1;
  double process_sd = 0.0;  ///< of errors in log survival and in log F at age, which SAM expects
  double recruitment_sd = 0.4;
  double autocorrelation = 0.0;

  [[nodiscard]] double recruits(double ssb) const;

  struct Msy {
    double f = 0.0;
    double ssb = 0.0;
    double yield = 0.0;
  };
  [[nodiscard]] Msy msy() const;

  /// Writes sam.toml, with noisy catches and a survey, and imported.toml, with the true numbers and F and that survey.
  void write(const fs::path& folder) const;
};

}  // namespace shoal::testing
