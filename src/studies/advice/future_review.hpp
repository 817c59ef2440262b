#pragma once

#include <string>
#include <utility>
#include <vector>

#include "studies/advice/fitted_model.hpp"

namespace shoal::studies {

/// States the recruitment of a scenario of a projection or a closed loop, and warns of what its future leaves out.
/// `lowest` and `highest` are those of its median stock in any year. Scenarios that are alike share their lines.
class FutureReviews {
 public:
  void add(const std::string& scenario, const models::FutureReview& review, double lowest, double highest);
  /// The warnings go before all others.
  void record(Outcome& outcome) const;

 private:
  /// Each text with the scenarios that it holds for.
  using Findings = std::vector<std::pair<std::string, std::vector<std::string>>>;

  [[nodiscard]] std::string scope_of(const std::vector<std::string>& scenarios) const;

  io::Value by_scenario_ = io::Value::table();
  Findings recruitments_, warnings_;
};

/// Adds the hashes of the files that a command's own table names.
void record_advice_inputs(const io::Inputs& inputs, Outcome& outcome);

}  // namespace shoal::studies
