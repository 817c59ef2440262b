#include "models/common/age_groups.hpp"

#include <algorithm>
#include <optional>
#include <string_view>

#include "io/text.hpp"

namespace shoal::models {
namespace {

std::vector<int> members_with(const Keys& keys, int key) {
  std::vector<int> ages;
  for (const int age : keys.span()) {
    if (keys(age) == key) ages.push_back(age);
  }
  return ages;
}

/// Empty unless several rows have the key.
std::string shared_name(const std::vector<const Keys*>& rows, int key) {
  const auto users = std::ranges::count_if(rows, [&](const Keys* keys) { return !members_with(*keys, key).empty(); });
  return users > 1 ? fmt::format("shared{}", key) : "";
}

}  // namespace

int Keys::count() const { return keys_.empty() ? 0 : *std::max_element(keys_.begin(), keys_.end()) + 1; }

std::vector<int> parse_members(std::string_view group, Span available, const io::Value& setting) {
  std::vector<int> members;
  for (const std::string& item : io::split(group, ",")) {
    const std::string_view part = io::trim(item);
    const bool open = part.ends_with('+');
    const std::size_t dash = part.find('-');
    const std::optional<int> first = io::parse_whole(io::trim(part.substr(0, open ? part.size() - 1 : dash)));
    std::optional<int> last = dash == std::string_view::npos ? first : io::parse_whole(io::trim(part.substr(dash + 1)));
    if (open) last = available.last;
    if (!first || !last || *last < *first || !available.covers({*first, *last})) {
      refuse(setting.where(),
             "'{}' has the group '{}', but only {} can be used. Write groups like \"{}\", \"{}\" or "
             "\"{}+\".",
             setting.key(), io::excerpt(part), available.text(), available.first, available.text(), available.first);
    }
    for (const int member : Span{*first, *last}) members.push_back(member);
  }
  if (members.empty()) refuse(setting.where(), "'{}' has an empty group. Fill it in or remove it.", setting.key());
  return members;
}

std::vector<int> members_of(const io::Value& setting, Span available) {
  if (!setting) return parse_members(available.text(), available, setting);
  if (!setting.is_numeric() && !setting.is_text()) setting.expected("text such as \"" + available.text() + "\"");
  return parse_members(setting.as_text(), available, setting);
}

void GroupReader::adopt_shared(const std::vector<const Keys*>& rows) {
  for (const Keys* row : rows) {
    for (const int age : row->span()) {
      if (const int key = (*row)(age); key != kNone && !shared_name(rows, key).empty())
        named_[shared_name(rows, key)] = key;
    }
  }
}

int GroupReader::key(const std::string& name) {
  if (name.empty()) return next_++;
  const auto [found, is_new] = named_.try_emplace(name, next_);
  if (is_new) ++next_;
  return found->second;
}

Keys GroupReader::read(const io::Value& setting, Span available) {
  Keys keys(available, setting.where());
  const int shared = key();
  if (setting.is_text()) {
    const int word = setting.choice({"each", "all", "none"});
    for (const int age : available) {
      if (word < 2) keys.set(age, word == 0 ? key() : shared);
    }
    return keys;
  }
  for (const io::Value& item : setting.items()) {
    const std::string group = item.is_numeric() ? item.as_text() : item.text();
    const std::size_t as = group.find(" as ");
    const int own = key(as == std::string::npos ? "" : std::string(io::trim(std::string_view(group).substr(as + 4))));
    const std::string members = group.substr(0, as);
    for (const int age :
         parse_members(io::same_word(members, "all") ? available.text() : members, available, setting)) {
      if (keys(age) != kNone) refuse(setting.where(), "'{}' has {} in two groups. Keep it in one.", setting.key(), age);
      keys.set(age, own);
    }
  }
  return keys;
}

Keys with_new_keys(const Keys& like, const std::vector<const Keys*>& rows) {
  int first = 0;
  for (const Keys* row : rows) first = std::max(first, row->count());
  Keys keys = like;
  renumber({&keys});
  for (const int age : keys.span()) keys.set(age, keys(age) == kNone ? kNone : first + keys(age));
  return keys;
}

Keys carried_on(const Keys& keys, int last) {
  if (keys.span().empty()) return keys;
  Keys longer({keys.span().first, std::max(last, keys.span().last)}, keys.where);
  for (const int member : longer.span()) longer.set(member, keys(std::min(member, keys.span().last)));
  return longer;
}

void require_keys(const Keys& keys, Span ages, const std::string& what) {
  for (const int age : ages) {
    if (keys(age) == kNone) refuse(keys.where, "age {} has no key for {}. Give it one.", age, what);
  }
}

std::vector<const Keys*> rows_of(const std::vector<Keys>& keys) {
  std::vector<const Keys*> rows;
  rows.reserve(keys.size());
  for (const Keys& row : keys) rows.push_back(&row);
  return rows;
}

void renumber(const std::vector<Keys*>& rows) {
  std::map<int, int> numbers;
  for (Keys* row : rows) {
    for (const int age : row->span()) {
      if ((*row)(age) == kNone) continue;
      row->set(age, numbers.try_emplace((*row)(age), static_cast<int>(numbers.size())).first->second);
    }
  }
}

io::Value describe_groups(const std::vector<const Keys*>& rows, std::size_t row) {
  const Keys& own = *rows[row];
  std::vector<std::string> groups;
  for (const int age : own.span()) {
    const int key = own(age);
    if (key == kNone || members_with(own, key).front() != age) continue;
    const std::string name = shared_name(rows, key);
    groups.push_back(io::describe_runs(members_with(own, key)) + (name.empty() ? "" : " as " + name));
  }
  return groups.empty() ? io::Value("none") : io::Value(groups);
}

std::vector<io::Location> origins_of(const std::vector<const Keys*>& rows) {
  std::vector<io::Location> origins;
  for (const Keys* row : rows) {
    origins.resize(std::max<std::size_t>(origins.size(), row->count()));
    for (const int age : row->span()) {
      if ((*row)(age) != kNone && origins[(*row)(age)].file.empty()) origins[(*row)(age)] = row->where;
    }
  }
  return origins;
}

}  // namespace shoal::models
