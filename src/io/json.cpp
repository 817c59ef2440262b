#include "io/json.hpp"

#include <nlohmann/json.hpp>

#include "io/limits.hpp"

namespace shoal::io {
namespace {

using Json = nlohmann::ordered_json;

Json convert(const Value& value) {
  Json json;
  switch (value.kind()) {
    case Value::Kind::kAbsent: break;
    case Value::Kind::kFlag: return value.flag();
    case Value::Kind::kWhole: return value.big_whole();
    case Value::Kind::kNumber: return value.any_number();
    case Value::Kind::kText: return value.text();
    case Value::Kind::kList:
      json = Json::array();
      for (const Value& item : value.items()) json.push_back(convert(item));
      break;
    case Value::Kind::kTable:
      json = Json::object();
      for (const Value& entry : value.entries()) json[entry.key()] = convert(entry);
      break;
  }
  return json;
}

Value convert(const Json& json, int depth) {
  if (json.is_boolean()) return json.get<bool>();
  if (json.is_number_integer()) return json.get<std::int64_t>();
  if (json.is_number()) return json.get<double>();
  if (json.is_string()) return json.get<std::string>();
  if (json.is_null() || depth > kMaxNesting) return {};
  Value value = json.is_object() ? Value::table() : Value(std::vector<Value>());
  for (auto entry = json.begin(); entry != json.end(); ++entry) {
    if (json.is_object()) {
      value.set(entry.key(), convert(*entry, depth + 1));
    } else {
      value.push(convert(*entry, depth + 1));
    }
  }
  return value;
}

}  // namespace

std::string to_json(const Value& value) {
  return convert(value).dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::optional<Value> parse_json(const std::string& text) {
  const Json json = Json::parse(text, nullptr, false);
  if (json.is_discarded()) return std::nullopt;
  return convert(json, 0);
}

}  // namespace shoal::io
