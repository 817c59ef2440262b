#include "report/catalogue.hpp"

#include <algorithm>
#include <numeric>

#include "io/text.hpp"
#include "io/toml.hpp"

namespace shoal::report {
namespace {

constexpr const char* kFrenchPhrases =
#include "report/french/phrases.toml.inc"
    ;
constexpr const char* kFrenchMessages =
#include "report/french/messages.toml.inc"
    ;

/// So that no name of a user's, however it repeats a pattern, takes long.
constexpr int kDeepestMatch = 7;

std::vector<std::string> parts_between(std::string_view text, std::string_view separator) {
  std::vector<std::string> parts;
  for (std::size_t end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
    parts.emplace_back(text.substr(0, end));
    text.remove_prefix(end + separator.size());
  }
  parts.emplace_back(text);
  return parts;
}

/// French sets some marks off with a space, at which a line must not break.
std::string with_fixed_spaces(std::string french) {
  for (const auto& [plain, fixed] :
       {std::pair(" :", "\u00a0:"), {" %", "\u00a0%"}, {" \u00bb", "\u00a0\u00bb"}, {"\u00ab ", "\u00ab\u00a0"}})
    french = io::join(parts_between(french, plain), fixed);
  return french;
}

bool is_sentence(std::string_view text) { return text.ends_with('.') && text.find(' ') != std::string_view::npos; }

/// What stands in the holes, each as short as it can be.
std::optional<std::vector<std::string_view>> holes_of(std::span<const std::string> between, std::string_view text) {
  if (between.size() == 1) return text == between[0] ? std::optional(std::vector<std::string_view>()) : std::nullopt;
  if (!text.starts_with(between.front()) || !text.substr(between.front().size()).ends_with(between.back()))
    return std::nullopt;
  text = text.substr(between.front().size(), text.size() - between.front().size() - between.back().size());
  std::vector<std::string_view> holes;
  for (const std::string& words : between.subspan(1, between.size() - 2)) {
    const std::size_t end = text.find(words);
    if (end == std::string_view::npos) return std::nullopt;
    holes.push_back(text.substr(0, end));
    text.remove_prefix(end + words.size());
  }
  holes.push_back(text);
  return holes;
}

}  // namespace

const Catalogue& Catalogue::french() {
  static const Catalogue catalogue(io::parse_toml(io::decode_text("phrases.toml", kFrenchPhrases)),
                                   io::parse_toml(io::decode_text("messages.toml", kFrenchMessages)));
  return catalogue;
}

Catalogue::Catalogue(const io::Value& phrases, const io::Value& stored)
    : messages_(patterns_in(stored["messages"])),
      joins_(patterns_in(stored["joins"])),
      names_(patterns_in(stored["names"])) {
  for (const io::Value& entry : phrases.entries()) phrases_[entry.key()] = with_fixed_spaces(entry.text());
}

std::vector<Catalogue::Pattern> Catalogue::patterns_in(const io::Value& table) {
  std::vector<Pattern> patterns;
  for (const io::Value& entry : table.entries())
    patterns.push_back({parts_between(entry.key(), "{}"), with_fixed_spaces(entry.text())});
  std::ranges::stable_sort(patterns, std::greater(), [](const Pattern& one) {
    return std::accumulate(one.between.begin(), one.between.end(), std::size_t{0},
                           [](std::size_t sum, const std::string& words) { return sum + words.size(); });
  });
  return patterns;
}

const std::string* Catalogue::phrase(const std::string& english) const {
  const auto found = phrases_.find(english);
  return found == phrases_.end() ? nullptr : &found->second;
}

std::string Catalogue::name(std::string_view english) const {
  return match(names_, english, kDeepestMatch - 2).value_or(std::string(english));
}

// NOLINTBEGIN(misc-no-recursion): kDeepestMatch limits the depth.
std::optional<std::string> Catalogue::match(std::span<const Pattern> patterns, std::string_view english,
                                            int depth) const {
  for (const Pattern& pattern : depth < kDeepestMatch ? patterns : std::span<const Pattern>()) {
    const std::optional<std::vector<std::string_view>> holes = holes_of(pattern.between, english);
    if (!holes) continue;
    std::vector<std::string> parts;
    for (const std::string_view hole : *holes) {
      const std::optional<std::string> part = pattern.between[parts.size()].ends_with('\'')
                                                  ? match(names_, hole, depth + 1).value_or(std::string(hole))
                                              : is_sentence(hole) ? sentence(hole, depth + 1)
                                                                  : caught(hole, depth + 1);
      if (!part) break;
      parts.push_back(*part);
    }
    if (parts.size() == holes->size()) return fill_holes(pattern.translation, parts);
  }
  return std::nullopt;
}

std::optional<std::string> Catalogue::message(std::string_view english, int depth) const {
  const std::size_t colon = depth < kDeepestMatch ? english.find(": ") : std::string_view::npos;
  if (colon == std::string_view::npos) return match(messages_, english, depth);
  const std::string_view before = english.substr(0, colon);
  const std::string_view after = english.substr(colon + 2);
  const auto joined = [](const std::string& first, const std::string& second) { return first + "\u00a0: " + second; };
  // A file's name is taken off first, since a message that begins with a hole would swallow it.
  const std::optional<std::string> rest = message(after, depth + 1);
  if (rest && before.find_first_of("./") != std::string_view::npos && before.find(" '") == std::string_view::npos)
    return joined(std::string(before), *rest);
  // So is a label before its particulars, unless it could be the start of a longer sentence.
  const std::optional<std::string> label = match(messages_, before, depth);
  std::optional<std::string> whole = match(messages_, english, depth);
  if (label && (!whole || before.find_first_of(".,'") == std::string_view::npos))
    return joined(*label, caught(after, depth + 1));
  if (whole) return whole;
  return rest ? std::optional(joined(name(before), *rest)) : std::nullopt;
}

/// It may follow a quoted name and a comma.
std::optional<std::string> Catalogue::sentence(std::string_view english, int depth) const {
  std::optional<std::string> found = message(english, depth);
  return found || !english.starts_with('\'') ? found : match(joins_, english, depth);
}

std::string Catalogue::caught(std::string_view english, int depth) const {
  if (io::parse_number(english)) return french_number(english);
  // A list is split first, since a pattern with a hole could take it all for one item.
  const bool has_semicolons = english.find("; ") != std::string_view::npos;
  if (!has_semicolons) {
    if (std::optional<std::string> found = message(english, depth)) return *found;
    if (std::optional<std::string> found = match(joins_, english, depth)) return *found;
  }
  const char* separator = has_semicolons ? "; " : ", ";
  std::vector<std::string> items = parts_between(english, separator);
  if (items.size() == 1) return match(names_, english, depth).value_or(items[0]);
  for (std::string& item : items) item = caught(item, depth);
  return io::join(items, separator);
}
// NOLINTEND(misc-no-recursion)

std::string fill_holes(std::string_view pattern, std::span<const std::string> parts) {
  std::string filled;
  std::size_t next = 0;
  for (std::size_t open = pattern.find('{'); open != std::string_view::npos; open = pattern.find('{')) {
    filled += pattern.substr(0, open);
    pattern.remove_prefix(open + 1);
    const bool is_numbered = pattern.size() > 1 && pattern[0] >= '0' && pattern[0] <= '9' && pattern[1] == '}';
    if (!is_numbered && !pattern.starts_with('}')) {
      filled += '{';
      continue;
    }
    const std::size_t part = is_numbered ? pattern[0] - '0' : next++;
    if (part < parts.size()) filled += parts[part];
    pattern.remove_prefix(is_numbered ? 2 : 1);
  }
  return filled.append(pattern);
}

std::string french_number(std::string_view english) {
  std::string french;
  for (const char letter : english) {
    if (letter == ',' || letter == '%') french += "\u00a0";
    if (letter != ',') french += letter == '.' ? ',' : letter;
  }
  return french;
}

}  // namespace shoal::report
