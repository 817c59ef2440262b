#pragma once

#include "tests/helpers.hpp"

namespace shoal::testing {

inline Study shrimp_study(const std::string& name, const std::vector<std::string>& settings = {}) {
  return Study::load(project_path("data/shrimp/" + name + ".toml"), settings);
}

inline const auto kShrimpStocks = ::testing::Values("esquiman", "anticosti", "sept-iles", "estuaire");

/// A study of the catch.csv and index.csv in a reference folder.
inline Study study_of_reference(const std::string& folder, const std::string& toml) {
  const Scratch scratch;
  for (const fs::directory_entry& entry : fs::directory_iterator(reference_path(folder))) {
    fs::create_symlink(fs::absolute(entry.path()), scratch / entry.path().filename().string());
  }
  return Study::load(scratch.write("study.toml", "data.catch = 'catch.csv'\ndata.index = 'index.csv'\n" + toml));
}

}  // namespace shoal::testing
