#include "io/value.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "io/text.hpp"

namespace shoal::io {
namespace {

std::string toml_string(std::string_view text) {
  std::string quoted = "\"";
  for (const char letter : text) {
    if (letter == '"' || letter == '\\') quoted += '\\';
    const auto code = static_cast<unsigned char>(letter);
    quoted += code < ' ' || code == 0x7FU ? fmt::format("\\u{:04x}", code) : std::string(1, letter);
  }
  return quoted + '"';
}

}  // namespace

std::string toml_key(const std::string& key) {
  const bool plain = !key.empty() && std::all_of(key.begin(), key.end(), [](unsigned char letter) {
    return letter < 0x80U && (std::isalnum(letter) != 0 || letter == '_' || letter == '-');
  });
  return plain ? key : toml_string(key);
}

Value Value::table() {
  Value value;
  value.kind_ = Kind::kTable;
  return value;
}

void Value::locate(const Location& where) {
  if (where_.file.empty()) where_ = where;
  for (Value& item : items_) item.locate(where_);
}

void Value::set_rank(int rank) {
  rank_ = rank;
  for (Value& item : items_) item.set_rank(rank);
}

void Value::track() {
  if (!is_table() && (items_.empty() || !items_[0].is_table())) return share_trace(std::make_shared<Trace>());
  for (Value& item : items_) item.track();
}

void Value::share_trace(const std::shared_ptr<Trace>& trace) {
  trace_ = trace;
  for (Value& item : items_) item.share_trace(trace);
}

void Value::note_read() const {
  if (trace_) trace_->is_read = true;
}

void Value::ignore(const std::string& reason) const {
  if (trace_) trace_->why_ignored = reason;
  for (const Value& item : items_) item.ignore(reason);
}

void Value::expected(std::string_view what) const {
  if (!*this) refuse(where_, "a setting is missing. It should be {}.", what);
  refuse(where_, "'{}' is {}. It should be {}.", key_, excerpt(to_toml()), what);
}

const Value& Value::operator[](std::string_view key) const {
  static const Value absent;
  for (const Value& entry : entries()) {
    if (entry.key_ == key) return entry;
  }
  return absent;
}

const Value& Value::require(std::string_view key) const {
  if (const Value& entry = (*this)[key]) return entry;
  refuse(where_, "'{}' is missing{}. Add it.", key, key_.empty() ? "" : " from '" + key_ + "'");
}

void Value::allow(const std::vector<std::string>& keys) const {
  for (const Value& entry : entries()) {
    if (std::find(keys.begin(), keys.end(), entry.key_) != keys.end()) continue;
    refuse(entry.where_, "'{}' is not a setting{}. {}", excerpt(entry.key_),
           key_.empty() ? " of this study" : " of '" + key_ + "'", suggest(entry.key_, keys));
  }
}

const std::vector<Value>& Value::entries() const {
  if (*this && !is_table()) expected("a table of settings");
  return items_;
}

const std::vector<Value>& Value::items() const {
  if (*this && !is_list()) expected("a list in square brackets");
  note_read();
  return items_;
}

bool Value::flag() const {
  if (kind_ != Kind::kFlag) expected("true or false");
  note_read();
  return whole_ != 0;
}

std::int64_t Value::big_whole() const {
  if (kind_ != Kind::kWhole) expected("a whole number");
  note_read();
  return whole_;
}

int Value::whole(int lowest, int highest) const {
  if (!is_numeric() || number_ != std::round(number_) || number_ < lowest || number_ > highest) {
    expected(fmt::format("a whole number from {} to {}", lowest, highest));
  }
  note_read();
  return static_cast<int>(number_);
}

double Value::number() const {
  if (!is_numeric() || !std::isfinite(number_)) expected("a number");
  note_read();
  return number_;
}

double Value::number(double lowest, double highest) const {
  if (number() < lowest || number_ > highest) expected(fmt::format("a number from {} to {}", lowest, highest));
  return number_;
}

double Value::positive() const {
  if (number() <= 0.0) expected("a number above 0");
  return number_;
}

const std::string& Value::text() const {
  if (!is_text()) expected("text in double quotes");
  note_read();
  return text_;
}

int Value::choice(const std::vector<std::string>& choices) const {
  auto found = std::find(choices.begin(), choices.end(), text());
  if (found == choices.end()) found = std::ranges::find(choices, fold(text_), fold);
  if (found == choices.end()) refuse(where_, "'{}' cannot be '{}'. {}", key_, excerpt(text_), suggest(text_, choices));
  return static_cast<int>(found - choices.begin());
}

std::vector<double> Value::numbers(int count) const {
  std::vector<double> values;
  if (is_numeric()) {
    values.assign(count, number());
  } else if (is_list() && std::ssize(items_) == count) {
    for (const Value& item : items_) values.push_back(item.number());
  } else {
    expected(fmt::format("one number, or a list of {}", count));
  }
  return values;
}

Span Value::span() const {
  if (!is_list() || items_.size() != 2) expected("[first, last]");
  const Span span{items_[0].whole(0, 9999), items_[1].whole(0, 9999)};
  if (span.empty()) expected("[first, last], in that order");
  return span;
}

void Value::name(const std::string& key) {
  key_ = key;
  if (!is_list()) return;
  for (Value& item : items_) item.name(key);
}

Value& Value::set(const std::string& key, Value value) {
  if (!*this) kind_ = Kind::kTable;
  if (!is_table()) expected("a table of settings");
  value.name(key);
  for (Value& entry : items_) {
    if (entry.key_ == key) return entry = std::move(value);
  }
  return items_.emplace_back(std::move(value));
}

void Value::erase(std::string_view key) {
  std::erase_if(items_, [&](const Value& entry) { return entry.key_ == key; });
}

void Value::push(Value item) {
  kind_ = Kind::kList;
  item.name(key_);
  items_.push_back(std::move(item));
}

bool Value::is_one_value() const {
  const Value& self = *this;
  return !is_table() || self["blocks"] || self["model"] || (self["file"] && self["column"]);
}

void Value::merge(const Value& other) {
  for (const Value& entry : other.entries()) {
    Value merged = entry;
    if (!entry.is_one_value() && (*this)[entry.key_].is_table()) {
      merged = (*this)[entry.key_];
      merged.merge(entry);
    }
    set(entry.key_, std::move(merged));
  }
}

std::optional<std::string> first_difference(const Value& a, const Value& b) {
  if (a.is_numeric() && b.is_numeric()) return a.any_number() == b.any_number() ? std::nullopt : std::optional(a.key());
  if (a.is_table() && b.is_table()) {
    for (const Value* table : {&a, &b}) {
      for (const Value& entry : table->entries()) {
        if (const auto found = first_difference(a[entry.key()], b[entry.key()]))
          return a.key().empty() ? found : a.key() + "." + *found;
      }
    }
    return std::nullopt;
  }
  bool same =
      a.kind() == b.kind() && (a.is_list() ? a.items().size() == b.items().size() : !a || a.to_toml() == b.to_toml());
  for (std::size_t i = 0; same && a.is_list() && i < a.items().size(); ++i)
    same = !first_difference(a.items()[i], b.items()[i]);
  return same ? std::nullopt : std::optional(a ? a.key() : b.key());
}

std::string Value::as_text() const {
  note_read();
  return is_text() ? text_ : to_toml();
}

std::string Value::to_toml() const {
  std::vector<std::string> parts;
  for (const Value& item : items_) parts.push_back((is_table() ? toml_key(item.key_) + " = " : "") + item.to_toml());
  switch (kind_) {
    case Kind::kFlag: return whole_ != 0 ? "true" : "false";
    case Kind::kWhole: return std::to_string(whole_);
    case Kind::kNumber: return fmt::format("{}", number_);
    case Kind::kText: return toml_string(text_);
    case Kind::kList: return "[" + join(parts) + "]";
    case Kind::kTable: return "{ " + join(parts) + " }";
    case Kind::kAbsent: break;
  }
  return "absent";
}

}  // namespace shoal::io
