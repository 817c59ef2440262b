#include "models/common/table_source.hpp"

#include <algorithm>
#include <cmath>

#include "io/lowestoft.hpp"
#include "io/text.hpp"
#include "models/common/age_groups.hpp"

namespace shoal::models {
namespace {

using io::AgeTable;
using io::Value;

/// Goes by the content where that is plain, and otherwise by the name, so that the right reader explains the fault.
bool is_in_lowestoft_format(const TableSetting& setting, const io::Inputs& inputs) {
  const io::Selection& selection = setting.selection;
  if (!selection.column.empty() || !selection.where.empty() || !setting.file.sheet.empty()) return false;
  const io::TextFile& start = inputs.peek(setting.file.path);
  if (is_lowestoft_table(start)) return true;
  if (io::is_among(io::fold(setting.file.path.extension().string()), ".csv .tsv .xlsx .xlsm .xls .ods")) return false;
  const auto first_words = [&](std::size_t line) {
    return io::split(line < start.lines.size() ? start.lines[line] : "", " \t;,\"");
  };
  const std::vector<std::string> header = first_words(0);
  const std::vector<std::string> third = first_words(2);
  const auto is_label = [](const std::string& word) { return io::is_among(io::canonical_heading(word), "year age"); };
  return std::ranges::none_of(header, is_label) || header.size() != first_words(1).size() ||
         (third.size() == 2 && io::year_in(third[0]) && io::year_in(third[1]));
}

AgeTable read_file(const TableSetting& setting, io::Inputs& inputs) {
  AgeTable table = is_in_lowestoft_format(setting, inputs)
                       ? read_lowestoft_table(inputs.read(setting.file.path, setting.file.named_at),
                                              setting.selection.purpose, inputs)
                       : read_age_table(inputs.read_table(setting.file), setting.selection, inputs);
  table.multiply(setting.scale);
  return table;
}

AgeTable read_blocks(const Value& blocks, Span years, Span ages) {
  AgeTable table(years, ages, io::kMissing, blocks.where());
  for (const Value& block : blocks.entries()) {
    const std::vector<double> by_age = block.numbers(ages.count());
    for (const int year : parse_members(block.key(), {0, 9999}, blocks)) {
      if (!years.contains(year)) continue;
      if (!std::isnan(table(year, ages.first))) refuse(block.where(), "{} is in two blocks. Keep it in one.", year);
      for (const int age : ages) table(year, age) = by_age[age - ages.first];
    }
  }
  return table;
}

/// Lorenzen (1996), ocean ecosystems: M = 3.69 W^-0.305, with W in grams.
AgeTable lorenzen(const Value& setting, const AgeTable& stock_weight) {
  setting.allow({"model", "weight_unit"});
  const double grams = setting.require("weight_unit").choice({"g", "kg"}) == 0 ? 1.0 : 1000.0;
  AgeTable mortality = stock_weight;
  for (const int year : mortality.years()) {
    for (const int age : mortality.ages()) {
      if (stock_weight(year, age) <= 0.0) {
        refuse(stock_weight.location(year, age),
               "the stock weight at age {} in {} is 0, so it gives no Lorenzen M. "
               "Give a positive weight.",
               age, year);
      }
      mortality(year, age) = 3.69 * std::pow(grams * stock_weight(year, age), -0.305);
    }
  }
  return mortality;
}

/// Brodziak et al. (2011): below the age of maturity, M = base M * length at maturity / length.
AgeTable brodziak(const Value& setting, Span years, Span ages, io::Inputs& inputs) {
  setting.allow({"model", "base", "length", "length_at_maturity", "age_at_maturity"});
  const double base = setting.require("base").positive();
  const double mature_length = setting.require("length_at_maturity").positive();
  const double mature_age = setting.require("age_at_maturity").number(ages.first, ages.last + 1);
  const Span immature{ages.first, static_cast<int>(std::ceil(mature_age)) - 1};
  const AgeTable length =
      restrict_table(read_table(setting.require("length"), years, ages, inputs), years, immature, "length");
  require_values(length, 1e-6, 1e6, "length");
  inputs.use(length, "lengths for natural mortality");
  AgeTable mortality(years, ages, base, setting.where());
  for (const int year : years) {
    for (const int age : immature) mortality(year, age) = base * mature_length / length(year, age);
  }
  return mortality;
}

}  // namespace

TableSetting read_table_setting(const Value& setting, const std::vector<std::string>& more_keys,
                                const std::string& fleet) {
  const std::string purpose = setting.key() == "file" && !fleet.empty() ? fleet : setting.key();
  const Value& name = setting.is_table() ? setting.require("file") : setting;
  TableSetting read{
      .file = {.path = name.text(), .named_at = name.where(), .likely_sheets = {purpose}},
      .selection = {
          .purpose = purpose, .fleet = fleet, .is_series = !io::is_among(setting.key(), "weights timing lower upper")}};
  if (!setting.is_table()) return read;
  std::vector<std::string> keys{"file", "sheet", "where"};
  keys.insert(keys.end(), more_keys.begin(), more_keys.end());
  setting.allow(keys);
  if (setting["sheet"]) read.file.sheet = setting["sheet"].as_text();
  if (setting["column"]) read.selection.column = setting["column"].text();
  if (setting["fleet"]) read.selection.fleet = setting["fleet"].text();
  read.selection.names_fleet = static_cast<bool>(setting["fleet"]);
  for (const Value& wanted : setting["where"].entries())
    read.selection.where.emplace_back(wanted.key(), wanted.as_text());
  if (setting["scale"]) read.scale = setting["scale"].positive();
  return read;
}

AgeTable read_table(const Value& setting, Span years, Span ages, io::Inputs& inputs, const std::string& fleet) {
  if (setting.is_table() && setting["blocks"] && !years.empty()) {
    setting.allow({"blocks"});
    return read_blocks(setting["blocks"], years, ages);
  }
  if (setting.is_text() || setting.is_table())
    return read_file(read_table_setting(setting, {"column", "fleet", "scale"}, fleet), inputs);
  if (ages.empty()) setting.expected("the name of a file");
  if (setting.is_numeric()) return {{}, {}, setting.number(), setting.where()};
  AgeTable table({}, ages, 0.0, setting.where());
  const std::vector<double> by_age = setting.numbers(ages.count());
  for (const int age : ages) table(0, age) = by_age[age - ages.first];
  return table;
}

AgeTable restrict_table(const AgeTable& table, Span years, Span ages, std::string_view what) {
  if (!table.years().empty() && !table.years().covers(years)) {
    refuse(table.where, "{} has years {}, but the model needs {}. Add the missing years, or cut the study's.", what,
           table.years().text(), years.text());
  }
  if (!table.ages().empty() && !table.ages().covers(ages)) {
    refuse(table.where, "{} has ages {}, but the model needs {}. Add the missing ages, or cut the study's.", what,
           table.ages().text(), ages.text());
  }
  AgeTable part(years, ages, 0.0, table.where);
  for (const int year : years) {
    for (const int age : ages) part.copy(year, age, table, year);
  }
  part.pooled = table.pooled;
  part.ends_in_plus = table.ends_in_plus && ages.last == table.ages().last;
  return part;
}

void require_values(const AgeTable& table, double lowest, double highest, std::string_view what) {
  for (const int year : table.years()) {
    for (const int age : table.ages()) {
      const double value = table(year, age);
      if (value >= lowest && value <= highest) continue;
      refuse(table.location(year, age), "{} at age {} in {} is {}. Give a value from {:g} to {:g}.", what, age, year,
             std::isnan(value) ? "missing" : fmt::format("{}", value), lowest, highest);
    }
  }
}

AgeTable read_natural_mortality(const Value& setting, const AgeTable& stock_weight, io::Inputs& inputs) {
  if (!setting.is_table() || !setting["model"]) {
    return read_table(setting, stock_weight.years(), stock_weight.ages(), inputs);
  }
  if (setting["model"].choice({"lorenzen", "brodziak"}) == 0) return lorenzen(setting, stock_weight);
  return brodziak(setting, stock_weight.years(), stock_weight.ages(), inputs);
}

}  // namespace shoal::models
