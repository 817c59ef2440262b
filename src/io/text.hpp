// Small operations on UTF-8 text.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace shoal::io {

bool is_ascii(std::string_view text);

std::string_view trim(std::string_view text);
/// Splits at runs of the separators, giving no empty parts.
std::vector<std::string> split(std::string_view text, std::string_view separators = " \t");
std::string join(std::span<const std::string> parts, std::string_view separator = ", ");
/// Lower case, without the accents of French, for comparing names.
std::string fold(std::string_view text);
/// The same without spaces, for the names of fleets, which SAM writes without them.
std::string fold_name(std::string_view text);
/// Whether two ASCII words are the same apart from letter case.
bool same_word(std::string_view a, std::string_view b);
/// Whether `word` is one of `words`, which are separated by single spaces.
bool is_among(std::string_view word, std::string_view words);
/// Each in single quotes, with commas between. A long list ends in a count of the rest.
std::string quoted_list(std::span<const std::string> names);
/// Shortened and without control characters, for quoting in a message.
std::string excerpt(std::string_view text);

/// A finite decimal number with a point, and nothing else.
std::optional<double> parse_number(std::string_view text);
std::optional<int> parse_whole(std::string_view text);

/// "Did you mean 'x'?" if one of the choices is close to `found`; otherwise a list of them all.
std::string suggest(std::string_view found, std::span<const std::string> choices);

/// "1-3, 7" for 1, 2, 3, 7, in any order and with repeats.
std::string describe_runs(std::vector<int> numbers);

}  // namespace shoal::io
