// The syntax of SAM's model.cfg. What its keys mean is the model's business.
#pragma once

#include <string>
#include <vector>

#include "io/text_file.hpp"

namespace shoal::io {

struct ConfigEntry {
  struct Row {
    Location where;
    std::vector<std::string> tokens;  ///< without their quotes
  };

  std::string name;
  Location where;
  std::vector<Row> rows;

  /// All tokens, whatever lines they are on.
  [[nodiscard]] Row flat() const;
};

/// Refuses a key that is given twice.
std::vector<ConfigEntry> read_sam_config(const TextFile& file);

/// An entry from a setting's text, with ";" or brackets between rows.
ConfigEntry make_config_entry(const std::string& name, const std::string& text, const Location& where);

}  // namespace shoal::io
