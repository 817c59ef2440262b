#include "models/common/catch_fleets.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

#include "inference/statistics.hpp"
#include "models/common/plus_group.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models {
namespace {

class FleetTableReader {
 public:
  FleetTableReader(const Stock& stock, const BiologyTable& kind, const io::Value& data, Span ages, bool pool,
                   io::Inputs& inputs)
      : stock_(stock),
        kind_(kind),
        years_(kind.is_of_catch ? stock.catches().years() : stock.years),
        ages_(ages),
        pool_(pool),
        inputs_(inputs),
        common_(read(data[kind.key])) {}

  /// `otherwise` has the rows that neither source has, if there is a default.
  AgeTable table_of(const Fleet& fleet, const std::optional<AgeTable>& otherwise) {
    const std::optional<AgeTable> own = read(fleet.sources[kind_.key]);
    AgeTable table(years_, ages_, 0.0, own.value_or(common_.value_or(fleet.values)).where);
    for (const int year : years_) {
      const auto has_year = [&](const std::optional<AgeTable>& source) {
        return source && (source->years().empty() || source->years().contains(year));
      };
      const std::optional<AgeTable>& source = has_year(own) ? own : common_ ? common_ : otherwise;
      if (!has_year(source)) {
        refuse(table.where,
               "'{}' has no {} for {}. Add that year to its own table, or to the one that all fleets share.",
               fleet.name, kind_.key, year);
      }
      const AgeTable row = row_of(source.value(), year, fleet);
      for (const int age : ages_) {
        table(year, age) = row(year, age);
        if (row.where.file == table.where.file) table.places(year, age).line = row.places(year, age).line;
      }
    }
    return table;
  }

 private:
  std::optional<AgeTable> read(const io::Value& setting) {
    if (!setting) return std::nullopt;
    const bool is_cut = setting.is_list() && std::ssize(setting.items()) == ages_.count();
    return read_table(setting, years_, is_cut ? ages_ : stock_.ages, inputs_);
  }

  AgeTable row_of(const AgeTable& source, int year, const Fleet& fleet) {
    const Span present = source.ages().empty() ? ages_ : stock_.ages.overlap(source.ages()).hull(ages_);
    AgeTable row = cut_biology(restrict_table(source, {year, year}, present, kind_.key), ages_, pool_, fleet.values);
    if (!kind_.is_of_catch) require_values(row, 0.0, kind_.highest, kind_.key);
    inputs_.use(row, kind_.key, [&](int, int) {
      return kind_.values == kCatchWeight.values || !kind_.is_of_catch ? "" : "only advice takes them, as recent means";
    });
    return row;
  }

  const Stock& stock_;
  const BiologyTable& kind_;
  Span years_;
  Span ages_;
  bool pool_;
  io::Inputs& inputs_;
  std::optional<AgeTable> common_;
};

AgeTable median_table(std::span<const Fleet> fleets, const std::string& key) {
  AgeTable medians = fleets.front().tables.at(key);
  for (const int year : medians.years()) {
    for (const int age : medians.ages()) {
      std::vector<double> values;
      for (const Fleet& fleet : fleets) values.push_back(fleet.tables.at(key)(year, age));
      std::erase_if(values, [](double value) { return std::isnan(value); });
      std::ranges::sort(values);
      medians(year, age) = inference::quantile(values, 0.5);
    }
  }
  return medians;
}

}  // namespace

std::vector<const Fleet*> parts_of_catch(const std::vector<Fleet>& fleets, int year) {
  std::vector<const Fleet*> parts;
  std::set<std::string> counted;
  for (const Fleet& fleet : fleets) {
    if (!fleet.is_catch() || !fleet.used || !fleet.years().contains(year)) continue;
    if (std::ranges::any_of(fleet.members, [&](const std::string& name) { return counted.contains(name); })) continue;
    counted.insert(fleet.name);
    counted.insert(fleet.members.begin(), fleet.members.end());
    parts.push_back(&fleet);
  }
  return parts;
}

Fleet total_catch_of(const std::vector<Fleet>& fleets) {
  Span years;
  Span ages;
  for (const Fleet& fleet : fleets) {
    if (!fleet.is_catch() || !fleet.used) continue;
    years = years.hull(fleet.years());
    ages = ages.hull(fleet.ages());
  }
  AgeTable total(years, ages, io::kMissing, fleets.front().values.where);
  for (const int year : years) {
    for (const Fleet* part : parts_of_catch(fleets, year)) {
      for (const int age : part->ages()) {
        if (part->values(year, age) > 0.0)
          total(year, age) = std::fmax(total(year, age), 0.0) + part->values(year, age);
      }
      total.ends_in_plus = total.ends_in_plus || (part->values.ends_in_plus && part->ages().last == ages.last);
    }
  }
  return {.name = kCatchFleet, .values = total, .all_ages = total, .kind = FleetKind::kCatch};
}

void read_fleet_tables(Stock& stock, const io::Value& data, Span ages, bool pool, io::Inputs& inputs) {
  const std::span<Fleet> fleets = std::span(stock.fleets).first(stock.catch_fleet_count());
  for (const BiologyTable& kind : kFleetTables) {
    FleetTableReader reader(stock, kind, data, ages, pool, inputs);
    for (Fleet& fleet : fleets) {
      std::optional<AgeTable> otherwise;
      if (kind.values == kLandingWeight.values) otherwise = fleet.tables.at(kCatchWeight.key);
      if (!kind.is_weight) otherwise = AgeTable({}, {}, kind.is_of_catch ? 1.0 : 0.0, {});
      fleet.tables[kind.key] = reader.table_of(fleet, otherwise);
    }
    stock.*kind.values = median_table(fleets, kind.key);
  }
}

}  // namespace shoal::models
