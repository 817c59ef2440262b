#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "io/value.hpp"
#include "models/model.hpp"

namespace shoal::studies {

/// The version of the study file's format, which a study may state as `format`.
inline constexpr int kStudyFormat = 1;

/// A study as written, before its data are read.
struct StudyText {
  std::filesystem::path path;
  std::filesystem::path folder;  ///< where its relative paths start
  io::Value settings;
  std::map<std::string, std::string> hashes;
  /// To its folder. This is apart from the settings, so that no scenario can undo it.
  bool confined = false;
  /// Each --set as a table, to be laid over a scenario too.
  std::vector<io::Value> overrides;
  /// The settings that a later source has replaced.
  std::vector<io::AccountEntry> replaced;
  std::vector<std::string> warnings;
};

inline io::Inputs inputs_of(const StudyText& text) { return io::Inputs(text.folder, text.confined); }

struct LoadedStudy {
  StudyText text;
  std::string title;
  std::string note;
  std::string model_name;
  std::unique_ptr<const models::Model> model;
  int starts = 0;  ///< 0 leaves the number to the model
  std::map<std::string, std::string> hashes;
  std::vector<std::string> warnings;
  /// What was read, and what became of it.
  std::shared_ptr<const io::Inputs> inputs;
};

/// The keys of a study that are not its model's.
const std::vector<std::string>& study_keys();

/// A folder becomes the SAM study that reads it. Each of `assignments` is "key=value".
StudyText read_study(const std::filesystem::path& path, const std::vector<std::string>& assignments);

/// The assignment that --config FILE stands for. The path starts at the current folder, or else at the study's.
std::string config_assignment(const std::filesystem::path& study, const std::filesystem::path& config);

/// Reads the data and checks all the settings.
LoadedStudy load_study(StudyText text);

}  // namespace shoal::studies
