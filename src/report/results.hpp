#pragma once

#include <filesystem>
#include <functional>
#include <string_view>

#include "io/value.hpp"
#include "report/rows.hpp"
#include "studies/outcome.hpp"

namespace shoal::report {

/// All that a report is made from: a summary and tables, fresh from a run or read back from its folder. A folder of an
/// earlier release lacks some tables, columns and fields, and its report then lacks what would show them.
class Results {
 public:
  /// The outcome must outlive this.
  explicit Results(const studies::Outcome& outcome);
  /// Refuses a folder without results that this release can read. Tables are read when they are first needed.
  explicit Results(const std::filesystem::path& folder);

  /// Without rows if there is no such table.
  [[nodiscard]] Rows rows(std::string_view table) const { return Rows(find_(table)); }
  /// A number of the summary; NaN if it has none.
  [[nodiscard]] double number(std::string_view key) const { return number_in(summary[key]); }
  [[nodiscard]] static double number_in(const io::Value& value) {
    return value.is_numeric() ? value.any_number() : io::kMissing;
  }

  io::Value summary;

 private:
  std::function<const Table*(std::string_view)> find_;
};

}  // namespace shoal::report
