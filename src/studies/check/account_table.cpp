#include "studies/check/account_table.hpp"

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "io/text.hpp"

namespace shoal::studies {
namespace {

/// Empty for a table whose settings bear on the fit.
std::string commands_for(const std::string& table) {
  static const std::map<std::string, std::string> uses{
      {"reference_points", "reference points, and advice that rests on them"},
      {"projection", "'shoal project'"},
      {"mse", "'shoal mse'"},
      {"scenario", "'shoal compare'"},
      {"grid", "'shoal compare'"},
      {"sampling", "sampling from the posterior"},
      {"analyses", "the analyses of the data"},
      {"fit", "the search for the optimum"},
      {"title", "labels"},
      {"note", "labels"},
      {"units", "labels"},
      {"format", "reading the study"},
      {"confined", "reading the study"}};
  const auto found = uses.find(table);
  return found == uses.end() ? "" : found->second;
}

void add_settings(const io::Value& setting, const std::string& path, const std::string& commands,
                  std::vector<io::AccountEntry>& entries) {
  const io::Value::Trace* trace = setting.trace();
  if (trace == nullptr && setting.is_table()) {
    for (const io::Value& entry : setting.entries())
      add_settings(entry, path + "." + io::toml_key(entry.key()), commands, entries);
  } else if (trace == nullptr) {
    for (std::size_t i = 0; i < setting.items().size(); ++i)
      add_settings(setting.items()[i], fmt::format("{}[{}]", path, i + 1), commands, entries);
  } else if (!trace->why_ignored.empty() || (!trace->is_read && commands.empty())) {
    entries.push_back({setting.where().file, path, false,
                       trace->why_ignored.empty() ? "the other settings leave it nothing to do" : trace->why_ignored});
  } else {
    entries.push_back({setting.where().file, path, true, commands.empty() ? "the model" : "only " + commands});
  }
}

std::vector<io::AccountEntry> file_entries(const LoadedStudy& study) {
  io::Inputs inputs = *study.inputs;
  for (const std::filesystem::path& path : inputs.files_in("")) {
    if (study.text.hashes.contains(path.generic_string()) || inputs.has_read(path)) continue;
    inputs.pass_over(path, path.extension() == ".toml" ? "it is another study" : "no setting of the fit names it");
  }
  return inputs.account().entries();
}

/// Used settings are many and are shown above, so each source's are one line. So are files with the same reason.
std::string text_of(const std::vector<io::AccountEntry>& files, const std::vector<io::AccountEntry>& settings) {
  std::map<std::string, std::vector<std::string>> lines_by_source;
  std::map<std::string, std::vector<std::string>> files_by_reason;
  std::map<std::pair<std::string, std::string>, int> used_settings;
  const auto add = [&](const io::AccountEntry& entry) {
    lines_by_source[entry.source].push_back(fmt::format("{} {}, {} {}", entry.used ? "used   " : "IGNORED",
                                                        entry.part.empty() ? "the file" : entry.part,
                                                        entry.used ? "for" : "as", entry.reason));
  };
  for (const io::AccountEntry& entry : files) {
    if (entry.used || !entry.part.empty()) add(entry);
    if (!entry.used && entry.part.empty()) files_by_reason[entry.reason].push_back(entry.source);
  }
  for (const io::AccountEntry& entry : settings) used_settings[{entry.source, entry.reason}] += entry.used ? 1 : 0;
  for (const auto& [key, count] : used_settings) {
    if (count > 0) add({key.first, fmt::format("{} setting{}", count, count == 1 ? "" : "s"), true, key.second});
  }
  for (const io::AccountEntry& entry : settings) {
    if (!entry.used) add(entry);
  }
  std::string text;
  for (const auto& [source, lines] : lines_by_source)
    text += fmt::format("{}\n  {}\n", source, io::join(lines, "\n  "));
  for (const auto& [reason, sources] : files_by_reason)
    text += fmt::format("Not read, as {}:\n  {}\n", reason, io::join(sources, "\n  "));
  return text;
}

}  // namespace

void record_account(const LoadedStudy& study, Outcome& outcome) {
  const std::vector<io::AccountEntry> files = file_entries(study);
  std::vector<io::AccountEntry> settings = study.text.replaced;
  for (const io::Value& entry : study.text.settings.entries())
    add_settings(entry, io::toml_key(entry.key()), commands_for(entry.key()), settings);
  Table table = io::make_table("account", {"source", "part", "fate", "reason"});
  for (const std::vector<io::AccountEntry>* entries : {&files, &std::as_const(settings)}) {
    for (const io::AccountEntry& entry : *entries)
      io::add_row(table, {entry.source, entry.part, entry.used ? "used" : "ignored", entry.reason});
  }
  outcome.tables.push_back(std::move(table));
  outcome.text += "\nAccount of the input\n" + outcome.choices_text() + text_of(files, settings);
}

}  // namespace shoal::studies
