#include "models/sam/config_entries.hpp"

#include <algorithm>
#include <set>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "models/sam/settings.hpp"
#include "models/sam/unbuilt.hpp"

namespace shoal::models::sam {

const std::vector<std::string>& config_keys() {
  static const std::vector<std::string> keys = io::split(
      "minAge maxAge maxAgePlusGroup keyLogFsta corFlag keyLogFpar keyQpow keyVarF keyVarLogN keyVarLogP keyVarObs "
      "obsCorStruct keyCorObs stockRecruitmentModelCode noScaledYears keyScaledYears keyParScaledYA fbarRange "
      "keyBiomassTreat obsLikelihoodFlag fixVarToWeight fracMixF fracMixN fracMixObs constRecBreaks predVarObsLink "
      "hockeyStickCurve stockWeightModel keyStockWeightMean keyStockWeightObsVar catchWeightModel keyCatchWeightMean "
      "keyCatchWeightObsVar matureModel keyMatureMean mortalityModel keyMortalityMean keyMortalityObsVar keyXtraSd "
      "logNMeanAssumption initState " +
      io::join(later_keys(), " "));
  return keys;
}

const io::ConfigEntry* find_entry(const std::vector<io::ConfigEntry>& entries, std::string_view name) {
  const auto found = std::find_if(entries.rbegin(), entries.rend(),
                                  [&](const io::ConfigEntry& entry) { return io::same_word(name, entry.name); });
  return found == entries.rend() ? nullptr : &*found;
}

bool is_switched_on(const std::vector<io::ConfigEntry>& entries, std::string_view name) {
  const io::ConfigEntry* entry = find_entry(entries, name);
  return entry != nullptr && !entry->rows.empty() && io::parse_number(entry->rows[0].tokens[0]) != 0.0;
}

ConfigEntries::ConfigEntries(const std::vector<io::ConfigEntry>& entries, io::Inputs& inputs)
    : entries_(entries), inputs_(inputs) {
  const std::vector<std::string>& known = config_keys();
  for (const io::ConfigEntry& entry : entries) {
    const auto same = [&](const std::string& name) { return io::same_word(name, entry.name); };
    if (std::any_of(known.begin(), known.end(), same)) continue;
    // Each version of SAM adds keys, and writes them all. One that is off changes nothing, unless it is a misspelling.
    const std::string suggestion = io::suggest(entry.name, known);
    const Row row = entry.flat();
    const auto is_off = [](const std::string& token) { return io::is_among(io::fold(token), "0 -1 na false"); };
    const bool is_misspelt = suggestion.starts_with("Did you mean");
    if (is_misspelt || !std::ranges::all_of(row.tokens, is_off))
      refuse(entry.where, "${} is not a key of SAM{}. {}", io::excerpt(entry.name),
             is_misspelt ? "" : " that shoal knows, and it is not switched off", suggestion);
    inputs.account().add({entry.where.file, "$" + io::excerpt(entry.name), false, "shoal does not know it",
                          "Such a key is taken to be switched off, being empty, 0, -1 or NA."});
  }
}

std::optional<ConfigEntries::Row> ConfigEntries::vector(const std::string& name, int count, std::string_view what,
                                                        bool one_for_all) const {
  const io::ConfigEntry* entry = find(name);
  if (entry == nullptr) return std::nullopt;
  Row row = entry->flat();
  if (one_for_all && row.tokens.size() == 1) row.tokens.assign(count, std::string(row.tokens[0]));
  if (std::ssize(row.tokens) != count) {
    refuse(row.where, "${} has {} values, but needs {}{}{}. Correct it.", name, row.tokens.size(), count,
           what.empty() ? "" : ": one for each ", what);
  }
  return row;
}

std::vector<std::vector<int>> ConfigEntries::key_matrix(const std::string& name, int rows, std::string_view row_is,
                                                        int columns) const {
  const io::ConfigEntry* entry = find(name);
  if (entry == nullptr || columns == 0) return {};
  if (std::ssize(entry->rows) != rows) {
    refuse(entry->where, "${} has {} rows, but needs {}: one for each {}. Correct it.", name, entry->rows.size(), rows,
           row_is);
  }
  std::vector<std::vector<int>> matrix;
  std::set<int> used;
  for (const Row& row : entry->rows) {
    if (std::ssize(row.tokens) < columns || row.tokens.size() != entry->rows[0].tokens.size()) {
      refuse(row.where, "this row of ${} has {} values, but each row needs {} for the stock's ages. Correct it.", name,
             row.tokens.size(), columns);
    }
    matrix.emplace_back();
    for (int column = 0; column < columns; ++column) matrix.back().push_back(key(name, row, column));
    used.insert(matrix.back().begin(), matrix.back().end());
  }
  for (const Row& row : entry->rows) {
    for (std::size_t token = 0; token < row.tokens.size(); ++token) {
      const int found = key(name, row, token);
      if (found == kNone || (used.contains(found) && (found == 0 || used.contains(found - 1)))) continue;
      refuse(row.where,
             "${} has the key {}, but no age has the key {}. Number the keys 0, 1, 2 and so on without gaps.", name,
             found, used.contains(found) ? found - 1 : found);
    }
  }
  if (rows > 0 && std::ssize(entry->rows[0].tokens) > columns) {
    inputs_.warn(entry->where, fmt::format("${} has {} columns; only the first {} are used.", name,
                                           entry->rows[0].tokens.size(), columns));
  }
  return matrix;
}

int ConfigEntries::whole(const std::string& name, const Row& row, std::size_t token, int lowest, int highest) {
  const std::optional<int> value = io::parse_whole(row.tokens[token]);
  if (value && *value >= lowest && *value <= highest) return *value;
  refuse(row.where, "${} has the value '{}', which shoal does not accept. Use a whole number from {} to {}.", name,
         io::excerpt(row.tokens[token]), lowest, highest);
}

double ConfigEntries::number(const std::string& name, const Row& row, std::size_t token, double lowest,
                             double highest) {
  const std::optional<double> value = io::parse_number(row.tokens[token]);
  if (value && *value >= lowest && *value <= highest) return *value;
  refuse(row.where, "${} has the value '{}'. Use a number from {} to {}, with a decimal point.", name,
         io::excerpt(row.tokens[token]), lowest, highest);
}

int ConfigEntries::word(const std::string& name, const Row& row, std::size_t token,
                        const std::vector<std::string>& words) {
  for (int i = 0; i < std::ssize(words); ++i) {
    if (io::same_word(words[i], row.tokens[token])) return i;
  }
  refuse(row.where, "${} has the value '{}'. Use one of {}.", name, io::excerpt(row.tokens[token]), io::join(words));
}

int ConfigEntries::key(const std::string& name, const Row& row, std::size_t token) {
  if (io::same_word(row.tokens[token], "NA")) return kNone;
  return std::max(kNone, whole(name, row, token, -io::kMaxParameters, io::kMaxParameters));
}

}  // namespace shoal::models::sam
