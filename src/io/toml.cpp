#include "io/toml.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <string_view>
#include <utility>
#include <vector>

#include "io/limits.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

constexpr std::size_t kMostTomlBytes = 1U << 20U;
constexpr std::size_t kMostKeys = 5000;

/// Lines count from `origin` if it has none of its own.
Value convert(const toml::node& node, const Location& origin, bool own_lines, int depth) {
  const Location where = own_lines ? origin.at(static_cast<int>(node.source().begin.line)) : origin;
  if (depth > kMaxNesting)
    refuse(where, "settings are nested more than {} deep, the limit. Flatten them.", kMaxNesting);
  Value value;
  if (const toml::table* table = node.as_table()) {
    if (table->size() > kMostKeys) refuse(where, "this table has more than {} keys, the limit.", kMostKeys);
    std::vector<std::pair<const toml::key*, const toml::node*>> entries;
    for (const auto& [key, entry] : *table) entries.emplace_back(&key, &entry);
    std::stable_sort(entries.begin(), entries.end(),
                     [](const auto& a, const auto& b) { return a.second->source().begin < b.second->source().begin; });
    value = Value::table();
    for (const auto& [key, entry] : entries) {
      value.set(std::string(key->str()), convert(*entry, origin, own_lines, depth + 1));
    }
  } else if (const toml::array* array = node.as_array()) {
    value = std::vector<Value>();
    for (const toml::node& item : *array) value.push(convert(item, origin, own_lines, depth + 1));
  } else if (const auto* text = node.as_string()) {
    value = text->get();
  } else if (const auto* whole = node.as_integer()) {
    value = whole->get();
  } else if (const auto* number = node.as_floating_point()) {
    value = number->get();
  } else if (const auto* flag = node.as_boolean()) {
    value = flag->get();
  } else {
    refuse(where, "found a date or a time, which no setting takes. Put text in double quotes.");
  }
  value.locate(where);
  return value;
}

/// The parser recurses once for each part of a dotted key, and has no limit of its own on them. The first dot after a
/// comma is not counted if it may be a decimal point. In a key, that can only be within quotes or the first dot.
void check_dots(std::string_view line, const Location& where) {
  constexpr int kMostDots = 1000;
  int dots = 0;
  const auto is_digit = [&](std::size_t i) { return i < line.size() && line[i] >= '0' && line[i] <= '9'; };
  bool in_fraction = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '.') {
      dots += !in_fraction && is_digit(i - 1) && is_digit(i + 1) ? 0 : 1;
      in_fraction = true;
    } else if (line[i] == ',') {
      in_fraction = false;
    }
  }
  if (dots > kMostDots) refuse(where, "this key has too many parts. Shorten it.");
}

/// Tables in [data] and in a fleet describe one setting each, so they stay on their line.
std::string toml_sections(const Value& table, const std::string& path, Comments& comments) {
  std::string plain;
  std::string sections;
  for (const Value& entry : table.entries()) {
    if (entry.is_table() && (path.empty() || path == "fleets")) {
      sections += toml_sections(entry, (path.empty() ? "" : path + ".") + toml_key(entry.key()), comments);
    } else {
      const auto comment = comments.extract(entry.key());
      plain += toml_key(entry.key()) + " = " + entry.to_toml() + (comment ? comment.mapped() : "") + "\n";
    }
  }
  return (path.empty() || plain.empty() ? "" : "\n[" + path + "]\n") + plain + sections;
}

}  // namespace

std::string to_toml_document(const Value& table, Comments comments) { return toml_sections(table, {}, comments); }

Comments comments_in(const std::string& text) {
  Comments comments;
  for (const std::string& line : split(text, "\n")) {
    if (const std::size_t start = line.find("  # "); start != std::string::npos)
      comments[split(line, "# =")[0]] = line.substr(start);
  }
  return comments;
}

Value parse_toml(const TextFile& file) {
  const std::string text = join(file.lines, "\n");
  if (text.size() > kMostTomlBytes) refuse({file.name}, "a study is at most 1 MB. Put data in files of their own.");
  for (std::size_t i = 0; i < file.lines.size(); ++i) {
    if (!trim(file.lines[i]).starts_with('#')) check_dots(file.lines[i], file.at(i));
  }
  try {
    return convert(toml::parse(text), {file.name}, true, 0);
  } catch (const toml::parse_error& error) {
    const std::size_t line = error.source().begin.line;
    const bool has_backslash =
        line >= 1 && line <= file.lines.size() && file.lines[line - 1].find('\\') != std::string::npos;
    refuse({file.name, static_cast<int>(line)}, "this is not valid TOML ({}). {}", error.description(),
           has_backslash ? "Within double quotes a backslash starts an escape. Write a Windows path with forward "
                           "slashes, or put it in single quotes."
                         : "Put text in straight double quotes, and write decimals with a point.");
  }
}

Value parse_assignment(const std::string& assignment, const Location& where) {
  check_dots(assignment, where);
  const std::size_t equals = assignment.find('=');
  if (equals != std::string::npos) {
    const std::string value(trim(std::string_view(assignment).substr(equals + 1)));
    for (const std::string& written : {value, Value(value).to_toml()}) {
      try {
        return convert(toml::parse(assignment.substr(0, equals + 1) + written), where, false, 0);
      } catch (const toml::parse_error&) {
        continue;
      }
    }
  }
  refuse(where,
         "'{}' is not key=value. Write, for example, sam.recruitment=ricker, with double quotes round any part "
         "of the key that has spaces.",
         excerpt(assignment));
}

Value with_defaults(const std::string& defaults_toml, const Value& study) {
  Value settings = parse_toml(decode_text("(defaults)", defaults_toml));
  for (const Value& table : std::vector(settings.entries())) {
    Value merged = study[table.key()] ? study[table.key()] : table;
    for (const Value& entry : table.entries()) {
      if (!merged[entry.key()]) merged.set(entry.key(), entry);
    }
    settings.set(table.key(), merged);
  }
  return settings;
}

}  // namespace shoal::io
