#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/inputs.hpp"
#include "io/sam_config.hpp"
#include "models/problem.hpp"

namespace shoal::models::sam {

/// The last entry of that name, or null.
const io::ConfigEntry* find_entry(const std::vector<io::ConfigEntry>& entries, std::string_view name);
/// Whether there is such an entry, with a value other than 0.
bool is_switched_on(const std::vector<io::ConfigEntry>& entries, std::string_view name);

/// Typed access to the entries of a model.cfg, with checks of shape and range.
class ConfigEntries {
 public:
  using Row = io::ConfigEntry::Row;

  /// Refuses an unknown key, unless it is switched off. `entries` must outlive this.
  ConfigEntries(const std::vector<io::ConfigEntry>& entries, io::Inputs& inputs);

  [[nodiscard]] const io::ConfigEntry* find(const std::string& name) const { return find_entry(entries_, name); }

  /// `count` tokens, one for each `what`. If `one_for_all`, a single token is repeated.
  [[nodiscard]] std::optional<Row> vector(const std::string& name, int count, std::string_view what,
                                          bool one_for_all = false) const;
  /// `rows` rows of at least `columns` keys each, cut to that many. The keys must count from 0 without gaps.
  /// Empty if the entry is absent.
  [[nodiscard]] std::vector<std::vector<int>> key_matrix(const std::string& name, int rows, std::string_view row_is,
                                                         int columns) const;

  static int whole(const std::string& name, const Row& row, std::size_t token, int lowest, int highest);
  static double number(const std::string& name, const Row& row, std::size_t token, double lowest, double highest);
  static int word(const std::string& name, const Row& row, std::size_t token, const std::vector<std::string>& words);
  /// kNone for NA or a negative number.
  static int key(const std::string& name, const Row& row, std::size_t token);

 private:
  const std::vector<io::ConfigEntry>& entries_;
  io::Inputs& inputs_;
};

}  // namespace shoal::models::sam
