#include "models/common/table_source.hpp"

#include <cmath>

#include "io/csv.hpp"
#include "io/lowestoft.hpp"
#include "io/text.hpp"
#include "models/common/age_groups.hpp"

namespace shoal::models {
namespace {

using io::AgeTable;
using io::Value;

AgeTable read_file(const Value& name, const io::CsvSelection& selection, io::Inputs& inputs) {
  const io::TextFile file = inputs.read(name.text(), name.where());
  const std::string lower = io::fold(name.text());
  if (lower.ends_with(".csv") || lower.ends_with(".tsv") || !selection.column.empty() || !selection.where.empty()) {
    return read_age_table(io::Csv(file), selection);
  }
  return read_lowestoft_table(file, inputs);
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
  AgeTable mortality(years, ages, base, setting.where());
  for (const int year : years) {
    for (const int age : immature) mortality(year, age) = base * mature_length / length(year, age);
  }
  return mortality;
}

}  // namespace

AgeTable read_table(const Value& setting, Span years, Span ages, io::Inputs& inputs, const std::string& fleet) {
  if (setting.is_text()) return read_file(setting, {{}, fleet}, inputs);
  if (setting.is_table() && setting["blocks"] && !years.empty()) {
    setting.allow({"blocks"});
    return read_blocks(setting["blocks"], years, ages);
  }
  if (setting.is_table()) {
    setting.allow({"file", "column", "fleet", "where", "scale"});
    io::CsvSelection selection{setting["column"] ? setting["column"].text() : "",
                               setting["fleet"] ? setting["fleet"].text() : fleet};
    for (const Value& wanted : setting["where"].entries())
      selection.where.emplace_back(wanted.key(), wanted.is_text() ? wanted.text() : wanted.to_toml());
    AgeTable table = read_file(setting.require("file"), selection, inputs);
    if (setting["scale"]) table.multiply(setting["scale"].positive());
    return table;
  }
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
    for (const int age : ages) {
      part(year, age) = table(year, age);
      part.lines(year, age) = table.lines(year, age);
    }
  }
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
