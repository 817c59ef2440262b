#include "io/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>

#include "io/letter_set.hpp"

namespace shoal::io {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

char lower_case(char letter) { return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter; }

}  // namespace

bool is_ascii(std::string_view text) {
  std::uint64_t bits = 0;
  for (std::uint64_t word = 0; text.size() >= sizeof word; text.remove_prefix(sizeof word)) {
    std::memcpy(&word, text.data(), sizeof word);
    bits |= word;
  }
  for (const unsigned char byte : text) bits |= byte;
  return (bits & 0x8080'8080'8080'8080U) == 0;
}

std::string_view trim(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t");
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(" \t") - first + 1);
}

std::vector<std::string> split(std::string_view text, std::string_view separators) {
  std::vector<std::string> parts;
  parts.reserve(std::min<std::size_t>(text.size() / 4, 32));
  const LetterSet gaps(separators);
  for (std::size_t first = gaps.first_other_in(text); first < text.size();) {
    const std::size_t end = gaps.first_in(text, first);
    parts.emplace_back(text.substr(first, end - first));
    first = gaps.first_other_in(text, end);
  }
  return parts;
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
  std::string joined;
  for (std::size_t i = 0; i < parts.size(); ++i) joined.append(i == 0 ? "" : separator).append(parts[i]);
  return joined;
}

std::string fold(std::string_view text) {
  // The letters of U+00C0 to U+00DF, which repeat in lower case from U+00E0.
  constexpr std::string_view kPlain = "aaaaaaaceeeeiiiidnooooo-ouuuuy--";
  std::string folded(text);
  auto end = folded.begin();
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char letter = text[i];
    if (letter == '\xC3' && i + 1 < text.size()) {
      *end++ = kPlain[static_cast<unsigned char>(text[++i]) % kPlain.size()];
    } else if (letter == '\xCC' && i + 1 < text.size()) {
      ++i;  // A combining accent.
    } else {
      *end++ = lower_case(letter);
    }
  }
  folded.erase(end, folded.end());
  return folded;
}

std::string fold_name(std::string_view text) { return join(split(fold(text)), ""); }

bool is_among(std::string_view word, std::string_view words) {
  while (!words.empty()) {
    const std::string_view first = words.substr(0, words.find(' '));
    if (first == word) return true;
    words.remove_prefix(std::min(first.size() + 1, words.size()));
  }
  return false;
}

std::string quoted_list(std::span<const std::string> names) {
  constexpr std::size_t kMostShown = 12;
  std::vector<std::string> shown;
  for (const std::string& name : names.first(std::min(names.size(), kMostShown)))
    shown.push_back("'" + excerpt(name) + "'");
  if (names.size() > kMostShown) shown.push_back("and " + std::to_string(names.size() - kMostShown) + " more");
  return join(shown);
}

bool same_word(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  if (is_ascii(a) && is_ascii(b)) return std::ranges::equal(a, b, {}, lower_case, lower_case);
  return fold(a) == fold(b);
}

std::string excerpt(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 60);
  while (length < text.size() && (static_cast<unsigned char>(text[length]) & 0xC0U) == 0x80U) ++length;
  std::string shown(text.substr(0, length));
  std::replace_if(shown.begin(), shown.end(), [](unsigned char letter) { return letter < ' '; }, ' ');
  return length < text.size() ? shown + "..." : shown;
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0.0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || stop != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::optional<int> parse_whole(std::string_view text) {
  const std::optional<double> value = parse_number(text);
  if (!value || *value != std::round(*value) || std::abs(*value) > 1e9) return std::nullopt;
  return static_cast<int>(*value);
}

std::string suggest(std::string_view found, std::span<const std::string> choices) {
  const std::string folded = fold(found.substr(0, 100));
  const std::string* nearest = nullptr;
  std::size_t least = 2 + folded.size() / 4;
  for (const std::string& choice : choices) {
    const std::size_t distance = edit_distance(folded, fold(choice));
    if (distance < least) {
      least = distance;
      nearest = &choice;
    }
  }
  if (nearest != nullptr) return "Did you mean '" + *nearest + "'?";
  return choices.empty() ? "There are none to choose from." : "Choose from: " + join(choices) + ".";
}

std::string describe_runs(std::vector<int> numbers) {
  std::sort(numbers.begin(), numbers.end());
  std::vector<std::string> runs;
  for (std::size_t first = 0; first < numbers.size();) {
    std::size_t last = first;
    while (last + 1 < numbers.size() && numbers[last + 1] <= numbers[last] + 1) ++last;
    runs.push_back(std::to_string(numbers[first]));
    if (numbers[last] != numbers[first]) runs.back() += "-" + std::to_string(numbers[last]);
    first = last + 1;
  }
  return join(runs);
}

}  // namespace shoal::io
