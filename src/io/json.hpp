#pragma once

#include <optional>
#include <string>

#include "io/value.hpp"

namespace shoal::io {

/// Indented, with keys in their order. Absent values and numbers that are not finite become null.
std::string to_json(const Value& value);

/// Nothing if the text is not JSON. A null becomes an absent value.
std::optional<Value> parse_json(const std::string& text);

}  // namespace shoal::io
