#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/table.hpp"
#include "io/value.hpp"
#include "studies/study.hpp"

namespace shoal::studies {

/// The version of the result folder's format.
inline constexpr int kResultFormat = 1;

/// All that a command produces. The result folder and its report are made from this alone.
struct Outcome {
  /// Fills in what every summary has.
  Outcome(const std::string& command, const LoadedStudy& study);

  int threads = 1;  ///< that may be used to write it
  bool converged = true;
  io::Value summary;
  std::vector<Table> tables;
  std::string text;
  std::vector<std::string> warnings;

  /// Replaces one table of the settings in force, once its defaults are known.
  void set_in_force(const std::string& key, const io::Value& table);
  /// Notes a way in which the result differs from version 0.1.1's for the same files and settings. It is part of what
  /// decides a run, so that old and new work are not mixed.
  void note_correction(const std::string& what);
  /// A line for each choice that was made in reading the study, such as its configuration.
  [[nodiscard]] std::string choices_text() const;
  /// The summary with the warnings.
  [[nodiscard]] io::Value full_summary() const;
  /// Null if there is none.
  [[nodiscard]] const Table* find(std::string_view name) const;
};

/// The part of a summary that decides a fit: the model, its settings and the data. The study's `kept` keys stay too.
io::Value deciding_part(const io::Value& summary, const std::vector<std::string>& kept = {});

/// The settings in force: the study as written, with the model's defaults filled in.
io::Value settings_in_force(const LoadedStudy& study);

}  // namespace shoal::studies
