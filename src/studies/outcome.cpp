#include "studies/outcome.hpp"

#include <algorithm>
#include <string_view>

#include "shoal/shoal.hpp"

namespace shoal::studies {

Outcome::Outcome(const std::string& command, const LoadedStudy& study) : warnings(study.warnings) {
  summary.set("format", kResultFormat);
  summary.set("version", version());
  summary.set("command", command);
  summary.set("model", study.model_name);
  summary.set("title", study.title);
  if (!study.note.empty()) summary.set("note", study.note);
  if (const io::Value& units = study.text.settings["units"]) summary.set("units", units);
  io::Value& inputs = summary.set("inputs", io::Value::table());
  for (const auto& [file, hash] : study.hashes) inputs.set(file, hash);
  summary.set("settings", settings_in_force(study));
  text = study.title + "\n" + (study.note.empty() ? "" : study.note + "\n");
  if (const std::string equations = study.model->equations(); !equations.empty()) summary.set("equations", equations);
  summary.set("read", study.inputs->announcements());
  if (!study.inputs->configuration().empty()) summary.set("configuration", study.inputs->configuration());
  for (const std::string& correction : study.inputs->corrections()) note_correction(correction);
}

void Outcome::note_correction(const std::string& what) {
  io::Value corrections = summary["corrections"];
  corrections.push(what);
  summary.set("corrections", corrections);
}

std::string Outcome::choices_text() const {
  std::string lines;
  for (const io::Value& line : summary["read"].items()) lines += line.text() + "\n";
  return lines;
}

void Outcome::set_in_force(const std::string& key, const io::Value& table) {
  io::Value settings = summary["settings"];
  settings.set(key, table);
  summary.set("settings", settings);
}

io::Value Outcome::full_summary() const {
  io::Value full = summary;
  full.set("warnings", warnings);
  // The long entries go last, so that a reader meets the results first.
  for (const char* key : {"inputs", "settings", "equations"}) {
    if (!summary[key]) continue;
    full.erase(key);
    full.set(key, summary[key]);
  }
  return full;
}

const Table* Outcome::find(std::string_view name) const {
  for (const Table& table : tables) {
    if (table.name == name) return &table;
  }
  return nullptr;
}

io::Value deciding_part(const io::Value& summary, const std::vector<std::string>& kept) {
  io::Value part;
  part.set("model", summary["model"]);
  io::Value settings = summary["settings"];
  for (const std::string& key : study_keys()) {
    if (std::find(kept.begin(), kept.end(), key) == kept.end()) settings.erase(key);
  }
  part.set("settings", settings);
  if (summary["corrections"]) part.set("corrections", summary["corrections"]);
  // All that a configuration does shows in the settings, so one that the study does not name need not count twice.
  const std::string found =
      summary["configuration"] && !settings["sam"]["config"] ? summary["configuration"].text() : "";
  io::Value& inputs = part.set("inputs", io::Value::table());
  for (const io::Value& input : summary["inputs"].entries()) {
    if (!input.key().ends_with(".toml") && input.key() != found) inputs.set(input.key(), input);
  }
  return part;
}

io::Value settings_in_force(const LoadedStudy& study) {
  io::Value settings = study.text.settings;
  settings.erase("scenario");
  settings.erase("grid");
  settings.merge(study.model->settings());
  return settings;
}

}  // namespace shoal::studies
