#pragma once

#include <map>
#include <string>

#include "io/text_file.hpp"
#include "io/value.hpp"

namespace shoal::io {

/// Entries keep the order and the lines in which they were written.
Value parse_toml(const TextFile& file);

/// A table from "a.b=value". The value is TOML, or else is taken as text.
Value parse_assignment(const std::string& assignment, const Location& where);

/// The tables of a TOML text with a study's laid over them. A setting that is itself a table replaces its default
/// whole.
Value with_defaults(const std::string& defaults_toml, const Value& study);

using Comments = std::map<std::string, std::string>;

/// A table as a TOML file, with a heading for each table of settings. A key's first use gets its comment.
std::string to_toml_document(const Value& table, Comments comments = {});

/// The comments that follow settings, after two spaces, in a TOML text. The settings may be commented out.
Comments comments_in(const std::string& text);

}  // namespace shoal::io
