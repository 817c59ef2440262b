// Small custom models for tests.
#pragma once

#include <string>
#include <vector>

#include "tests/helpers.hpp"

namespace shoal::testing {

/// A folder with "m.model" and a study of it, whose [data] has these lines.
class OwnModel : public Scratch {
 public:
  OwnModel(const std::string& equations, const std::string& data) {
    write("m.model", equations);
    write("study.toml", "model = 'custom'\nequations = 'm.model'\n[data]\n" + data);
  }

  [[nodiscard]] Study study(const std::vector<std::string>& settings = {}) const {
    return Study::load(*this / "study.toml", settings);
  }
};

inline double parameter_of(const Result& result, const std::string& name) {
  return rows_of(result, "parameters").where("name", name).number("natural");
}

inline std::vector<double> series_of(const Result& result, const std::string& name) {
  return rows_of(result, "series").where("quantity", name).numbers("estimate");
}

}  // namespace shoal::testing
