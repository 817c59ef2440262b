#include "io/sam_config.hpp"

#include <algorithm>

#include "io/limits.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

constexpr std::size_t kMostEntries = 200;
constexpr std::size_t kLongestLine = 100'000;

void add_row(ConfigEntry& entry, std::string_view line, const Location& where, std::string_view separators) {
  std::vector<std::string> tokens = split(line, separators);
  if (!tokens.empty()) entry.rows.push_back({where, std::move(tokens)});
}

}  // namespace

ConfigEntry::Row ConfigEntry::flat() const {
  Row all{rows.empty() ? where : rows.front().where, {}};
  for (const Row& row : rows) all.tokens.insert(all.tokens.end(), row.tokens.begin(), row.tokens.end());
  return all;
}

std::vector<ConfigEntry> read_sam_config(const TextFile& file) {
  std::vector<ConfigEntry> entries;
  std::size_t bytes = 0;
  for (std::size_t i = 0; i < file.lines.size(); ++i) {
    std::string_view line = trim(std::string_view(file.lines[i]).substr(0, file.lines[i].find('#')));
    bytes += line.size();
    if (line.size() > kLongestLine || bytes > kMaxFileValues || entries.size() > kMostEntries) {
      refuse(file.at(i), "this is far too much for a model.cfg. Check that it is the right file.");
    }
    if (line.starts_with('$')) {
      const std::size_t end = std::min(line.find_first_of(" \t|"), line.size());
      const std::string name(line.substr(1, end - 1));
      for (const ConfigEntry& earlier : entries) {
        if (!same_word(earlier.name, name)) continue;
        refuse(file.at(i), "${} is given twice, here and on line {}. Keep one.", excerpt(name), earlier.where.line);
      }
      entries.push_back({name, file.at(i), {}});
      // Old versions of SAM write help after the key, as in "$obsCorStruct | Possible values are: ...".
      line = line.substr(0, line.find('|')).substr(end);
    } else if (entries.empty() && !line.empty()) {
      const auto has_key = [](const std::string& other) { return trim(other).starts_with('$'); };
      refuse(
          file.at(i), "found '{}' before the first $key. {}", excerpt(line),
          std::any_of(file.lines.begin(), file.lines.end(), has_key)
              ? "Start a comment with #."
              : "A file without keys, as the ADMB version of SAM had, cannot be read: save it again with saveConf().");
    }
    if (!entries.empty()) add_row(entries.back(), line, file.at(i), " \t\";");
  }
  return entries;
}

ConfigEntry make_config_entry(const std::string& name, const std::string& text, const Location& where) {
  ConfigEntry entry{name, where, {}};
  for (const std::string& row : split(text, ";[]")) add_row(entry, row, where, " \t\",");
  return entry;
}

}  // namespace shoal::io
