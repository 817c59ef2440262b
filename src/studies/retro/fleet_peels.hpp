#pragma once

#include <map>
#include <optional>
#include <vector>

#include "io/value.hpp"
#include "models/problem.hpp"

namespace shoal::studies {

/// A study's [retro] table, which says where fleets end in each peel:
///
///   last_years = { catch = [2019, 2018], acoustic = [2018, 2018], larvae = "keep" }
class FleetPeels {
 public:
  FleetPeels() = default;
  FleetPeels(const io::Value& table, const models::Problem& problem);

  /// How many peels the lists give, if there are any.
  [[nodiscard]] std::optional<int> count() const { return count_; }
  /// Nothing for a fleet that the table leaves to the usual rule. Peels count from 1.
  [[nodiscard]] std::optional<int> last_year(int component, int peel) const;

 private:
  std::map<int, std::vector<int>> last_years_;  // By component. A fleet that is kept whole has only its own.
  std::optional<int> count_;
};

}  // namespace shoal::studies
