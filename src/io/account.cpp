#include "io/account.hpp"

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "io/text.hpp"

namespace shoal::io {
namespace {

/// Some values of a table, as people would point to them.
struct Extent {
  std::size_t count = 0;
  std::vector<int> lines;
  std::set<int> years;
  std::set<int> ages;

  void add(int line, int year, int age) {
    ++count;
    if (lines.empty() || lines.back() != line) lines.push_back(line);
    if (year >= 0) years.insert(year);
    if (age >= 0) ages.insert(age);
  }

  [[nodiscard]] std::string text() const {
    const auto runs = [](const char* noun, const std::vector<int>& numbers) {
      return fmt::format("{}{} {}", noun, numbers.size() > 1 ? "s" : "", excerpt(describe_runs(numbers)));
    };
    std::vector<std::string> labels;
    if (!years.empty()) labels.push_back(runs("year", {years.begin(), years.end()}));
    if (!ages.empty()) labels.push_back(runs("age", {ages.begin(), ages.end()}));
    return fmt::format("{} {} in {}{}", count, count == 1 ? "value" : "values", runs("line", lines),
                       labels.empty() ? "" : " (" + join(labels, "; ") + ")");
  }
};

}  // namespace

int TableAccount::fate(const Fate& fate) {
  const auto [found, is_new] = numbers_.try_emplace(fate, static_cast<int>(fates_.size()));
  if (is_new) fates_.push_back(fate);
  return found->second;
}

void TableAccount::mark(Place place, int fate, int year, int age) {
  if (place.line < 1 || place.column < 1) return;
  if (std::ssize(lines_) < place.line) lines_.resize(place.line);
  std::vector<Cell>& line = lines_[place.line - 1];
  if (line.empty() && place.line > 1) line.reserve(lines_[place.line - 2].size());
  if (std::ssize(line) < place.column) line.resize(place.column);
  Cell& cell = line[place.column - 1];
  if (fates_[fate].stage > fates_[cell.fate].stage) cell.fate = fate;
  for (const auto& [own, given] : {std::pair(&cell.year, year), std::pair(&cell.age, age)}) {
    constexpr int kSeveral = -2;  // As when one row of a Lowestoft file stands for all years.
    if (given >= 0) *own = static_cast<std::int16_t>(*own == -1 || *own == given ? given : kSeveral);
  }
}

std::optional<std::string> TableAccount::why_ignored(Place place) const {
  if (place.line > std::ssize(lines_) || place.column > std::ssize(lines_[place.line - 1])) return std::nullopt;
  const std::vector<Cell>& line = lines_[place.line - 1];
  const Fate* fate = &fates_[line[place.column - 1].fate];
  if (fate->stage == Stage::kLabel) {
    fate = fates_.data();
    for (const Cell& cell : line) {
      const Fate& other = fates_[cell.fate];
      if (other.stage != Stage::kLabel && other.stage > fate->stage) fate = &other;
    }
  }
  if (fate->stage == Stage::kUsed || fate->stage == Stage::kAbsent) return std::nullopt;
  return fate->reason;
}

bool TableAccount::has_remedy() const {
  return std::ranges::any_of(fates_, [](const Fate& one) { return !one.remedy.empty(); });
}

std::vector<AccountEntry> TableAccount::entries(const std::string& source) const {
  Extent used;
  std::vector<Extent> ignored(fates_.size());
  for (int line = 1; line <= std::ssize(lines_); ++line) {
    for (const Cell& cell : lines_[line - 1]) {
      const Stage stage = fates_[cell.fate].stage;
      if (stage == Stage::kAbsent || stage == Stage::kLabel) continue;
      (stage == Stage::kUsed ? used : ignored[cell.fate]).add(line, cell.year, cell.age);
    }
  }
  std::vector<std::string> purposes;
  for (const Fate& fate : fates_) {
    if (fate.stage == Stage::kUsed) purposes.push_back(fate.reason);
  }
  std::vector<AccountEntry> all;
  if (used.count > 0) all.push_back({source, used.text(), true, join(purposes)});
  for (std::size_t i = 0; i < fates_.size(); ++i) {
    if (ignored[i].count > 0) all.push_back({source, ignored[i].text(), false, fates_[i].reason, fates_[i].remedy});
  }
  return all;
}

void Account::add(AccountEntry entry) {
  const auto same = [&](const AccountEntry& other) {
    return std::tie(other.source, other.part) == std::tie(entry.source, entry.part);
  };
  const auto earlier = std::find_if(others_.begin(), others_.end(), same);
  if (earlier == others_.end()) {
    others_.push_back(std::move(entry));
  } else if (entry.used && !earlier->used) {
    *earlier = std::move(entry);
  }
}

std::optional<std::string> Account::why_ignored(const std::string& source, Place place) const {
  const auto found = tables_.find(source);
  return found == tables_.end() ? std::nullopt : found->second.why_ignored(place);
}

std::vector<AccountEntry> Account::entries(bool only_with_remedy) const {
  std::vector<AccountEntry> all;
  for (const auto& [source, table] : tables_) {
    if (only_with_remedy && !table.has_remedy()) continue;
    for (AccountEntry& entry : table.entries(source)) all.push_back(std::move(entry));
  }
  all.insert(all.end(), others_.begin(), others_.end());
  std::erase_if(all, [&](const AccountEntry& entry) { return only_with_remedy && entry.remedy.empty(); });
  std::stable_sort(all.begin(), all.end(), [](const auto& a, const auto& b) { return a.source < b.source; });
  return all;
}

std::vector<std::string> Account::warnings() const {
  constexpr std::size_t kMostShown = 8;
  std::map<std::pair<std::string, std::string>, std::vector<std::string>> by_source_and_remedy;
  for (const AccountEntry& entry : entries(true)) {
    by_source_and_remedy[{entry.source, entry.remedy}].push_back(
        fmt::format("{}, as {}", entry.part.empty() ? "this file" : entry.part, entry.reason));
  }
  std::vector<std::string> all;
  for (auto& [key, parts] : by_source_and_remedy) {
    if (parts.size() > kMostShown) {
      parts.resize(kMostShown);
      parts.emplace_back("and more, which 'shoal check' lists");
    }
    all.push_back(fmt::format("{}: not used: {}. {}", key.first, join(parts, "; "), key.second));
  }
  return all;
}

}  // namespace shoal::io
