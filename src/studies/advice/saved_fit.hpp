#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "studies/fit/main_fit.hpp"

namespace shoal::studies {

/// The fit in a result folder.
class SavedFit {
 public:
  /// Refuses a folder without a converged fit of this very model to these very data.
  SavedFit(std::filesystem::path folder, const LoadedStudy& study);

  [[nodiscard]] bool has(const std::string& table) const;
  /// Nothing is optimised. The curvature at the saved estimates is measured again, which takes a moment.
  [[nodiscard]] MainFit restore_fit(const models::Model& model, Processors& processors) const;
  /// Adds the draws, these other tables, and the sampler's verdict.
  void restore_posterior(std::vector<std::string> tables, Outcome& outcome) const;

 private:
  std::filesystem::path folder_;
  io::Value summary_;
};

}  // namespace shoal::studies
