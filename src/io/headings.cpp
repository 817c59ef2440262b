#include "io/headings.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "io/number_style.hpp"
#include "io/text.hpp"

namespace shoal::io {
namespace {

constexpr std::string_view kTotalWords = "total totals totale totaux tot sum somme";
constexpr std::string_view kMeanWords = "mean average avg moyenne median mediane";
constexpr std::string_view kErrorWords =
    "cv cvs se ses sd std stdev stddev stderr sem rse logsd logse sdlog selog variance error errors erreur ecart";
// These may also be part of the name of a place, so they count only if the rest of the heading names another column.
constexpr std::string_view kWeakErrorWords = "var err sigma";
constexpr std::string_view kWeakBoundWords = "lower upper low high lo hi up min max minimum maximum inf sup";
constexpr std::string_view kBoundWords = "lwr upr lci uci lcl ucl lb ub ci ic bound borne quantile percentile";
constexpr std::string_view kQuotaWords = "tac tacs tacc tpa quota quotas advice advised avis abc acl ofl";
constexpr std::string_view kSamplingWords = "effort tows hauls stations traits samples nsets ntows";
constexpr std::string_view kSamplingHeadings = "use flag timing month mois quarter season iter sets id";
constexpr std::string_view kFillerWords = "log ln of de standard type limit limite index pct percent";

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

bool has_any(const std::vector<std::string>& words, std::string_view wanted) {
  return std::any_of(words.begin(), words.end(), [&](const std::string& word) { return is_among(word, wanted); });
}

/// "SD 25" is a subdivision of the Baltic, and "SE" beside "NW" is a point of the compass.
bool is_place(const std::vector<std::string>& words, const std::multiset<std::string>& all_words) {
  const auto sd = std::find(words.begin(), words.end(), "sd");
  const int number = sd != words.end() && sd + 1 != words.end() ? parse_whole(sd[1]).value_or(0) : 0;
  const bool has_compass = all_words.contains("ne") || all_words.contains("nw") || all_words.contains("sw");
  return (number >= 20 && number <= 32) || (has_compass && has_any(words, "se") && !has_any(words, "ne nw sw cv") &&
                                            std::ranges::count(words, "se") == 1);
}

ColumnKind kind_of_column(const std::string& heading, const std::multiset<std::string>& all_words) {
  const std::vector<std::string> words = words_of(heading);
  if (words.empty() || is_place(words, all_words)) return ColumnKind::kSeries;
  const auto has_weak = [&](std::string_view weak) {
    return has_any(words, weak) && std::all_of(words.begin(), words.end(), [&](const std::string& word) {
             return is_among(word, weak) || is_among(word, kFillerWords) || is_digit(word[0]) ||
                    all_words.count(word) > 1;
           });
  };
  const bool is_quantile =
      is_digit(words.back()[0]) && (heading.ends_with('%') || (words[0] == "q" && words[1].size() == 3));
  if (has_any(words, kErrorWords) || has_weak(kWeakErrorWords)) return ColumnKind::kError;
  if (has_any(words, kBoundWords) || has_weak(kWeakBoundWords) || is_quantile) return ColumnKind::kBound;
  if (has_any(words, kQuotaWords)) return ColumnKind::kQuota;
  if ((has_any(words, kSamplingWords) && !has_any(words, "per par")) || is_among(fold(heading), kSamplingHeadings))
    return ColumnKind::kSampling;
  return has_any(words, kTotalWords) || is_among(fold(heading), "all tous") ? ColumnKind::kTotal : ColumnKind::kSeries;
}

}  // namespace

std::string canonical_heading(std::string_view name) {
  std::string folded = fold(trim(name));
  std::replace(folded.begin(), folded.end(), ' ', '_');
  if (is_among(folded, "annee annees an yr years time timec timei")) return "year";
  if (is_among(folded, "survey releve flotte")) return "fleet";
  return folded == "ages" ? "age" : folded;
}

std::vector<std::string> words_of(std::string_view heading) {
  const auto is_lower = [](char letter) { return letter >= 'a' && letter <= 'z'; };
  const auto is_upper = [](char letter) { return letter >= 'A' && letter <= 'Z'; };
  std::string spaced;
  char last = ' ';
  for (const char letter : heading.substr(0, 200)) {
    if ((is_lower(last) && is_upper(letter)) || is_digit(last) != is_digit(letter)) spaced += ' ';
    const bool kept =
        is_lower(letter) || is_upper(letter) || is_digit(letter) || static_cast<unsigned char>(letter) >= 0x80U;
    spaced += kept ? letter : ' ';
    last = letter;
  }
  return split(fold(spaced));
}

std::optional<AgeHeading> age_in(std::string_view heading) {
  const std::string folded = fold(without_footnote_mark(heading));
  std::string_view rest = folded;
  for (const std::string_view prefix : {"age", "a", "x", "_", " ", "."}) {
    if (rest.starts_with(prefix)) rest.remove_prefix(prefix.size());
  }
  bool is_plus = false;
  for (const std::string_view mark : {">=", "\u2265", "+"}) {
    if (!rest.starts_with(mark)) continue;
    rest = trim(rest.substr(mark.size()));
    is_plus = true;
  }
  // R turns the heading "7+" into "X7.".
  for (const std::string_view mark : {"plus", "p", "+", "."}) {
    if (!rest.ends_with(mark)) continue;
    rest.remove_suffix(mark.size());
    is_plus = is_plus || mark != "." || !is_digit(folded[0]);
  }
  if (rest.ends_with('_') || rest.ends_with(' ')) rest.remove_suffix(1);
  const std::optional<int> age = parse_whole(rest);
  return age ? std::optional(AgeHeading{*age, is_plus}) : std::nullopt;
}

std::optional<int> year_in(std::string_view heading) {
  heading = without_footnote_mark(heading);
  if (heading.starts_with('X') || heading.starts_with('x')) heading.remove_prefix(1);
  const std::optional<int> year = parse_whole(heading);
  return year && *year >= 1800 && *year <= 2200 ? year : std::nullopt;
}

bool names_summary(std::string_view heading) {
  const std::vector<std::string> words = words_of(heading);
  return has_any(words, kTotalWords) || has_any(words, kMeanWords) ||
         (!words.empty() && is_among(words[0], "all tous min max minimum maximum sd cv"));
}

std::vector<ColumnKind> kinds_of_columns(std::span<const std::string> headings) {
  std::multiset<std::string> all_words;
  for (const std::string& heading : headings) {
    for (std::string& word : words_of(heading)) all_words.insert(std::move(word));
  }
  std::vector<ColumnKind> kinds;
  for (const std::string& heading : headings) kinds.push_back(kind_of_column(heading, all_words));
  // There is one total of a table. Several, or one with nothing to be the total of, are its series.
  if (std::ranges::count(kinds, ColumnKind::kTotal) > 1 || std::ranges::count(kinds, ColumnKind::kSeries) == 0)
    std::ranges::replace(kinds, ColumnKind::kTotal, ColumnKind::kSeries);
  if (std::ranges::count(kinds, ColumnKind::kSeries) == 0) std::ranges::fill(kinds, ColumnKind::kSeries);
  return kinds;
}

std::string_view describe(ColumnKind kind) {
  constexpr std::array<std::string_view, 6> kWords{"a series", "totals",           "errors",
                                                   "bounds",   "quotas or advice", "details of the sampling"};
  return kWords[static_cast<std::size_t>(kind)];
}

std::string subject_of_errors(std::string_view heading) {
  std::vector<std::string> words = words_of(heading);
  std::erase_if(words, [](const std::string& word) {
    return is_among(word, kErrorWords) || is_among(word, "log ln of de standard type factor");
  });
  return join(words, " ");
}

}  // namespace shoal::io
