#include "models/common/stock.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/limits.hpp"
#include "io/lowestoft.hpp"
#include "io/text.hpp"
#include "models/common/data_files.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models {
namespace {

using io::Value;

std::string comparable(const std::string& name) { return io::join(io::split(io::fold(name)), ""); }

Fleet fleet_from_file(const std::string& name, const Value& source, io::Inputs& inputs) {
  Fleet fleet{name, read_table(source, {}, {}, inputs, name)};
  if (fleet.years().empty()) refuse(fleet.values.where, "'{}' has no years. Add a column named 'year'.", name);
  fleet.aggregate = fleet.ages().empty();
  if (fleet.aggregate) fleet.values = restrict_table(fleet.values, fleet.years(), {0, 0}, name);
  return fleet;
}

/// Cuts a fleet to `ages`. With `pool`, older fish are added to the last age, which is missing if any of them is.
void cut_ages(Fleet& fleet, Span ages, bool pool, bool signed_values) {
  const AgeTable whole = fleet.values;
  fleet.values = restrict_table(whole, whole.years(), ages, fleet.name);
  for (const int year : whole.years()) {
    for (int age = ages.last; pool && age <= whole.ages().last; ++age) {
      if (!signed_values && whole(year, age) < 0.0) fleet.values(year, ages.last) = io::kMissing;
      if (age > ages.last) fleet.values(year, ages.last) += whole(year, age);
    }
  }
}

class StockReader {
 public:
  StockReader(const Value& study, io::Inputs& inputs, const StockNeeds& needs)
      : study_(study), inputs_(inputs), needs_(needs), data_(with_folder_files(study.require("data"), inputs)) {}

  Stock read() && {
    read_fleets();
    for (Fleet& fleet : stock_.fleets) apply_fleet_settings(fleet);
    cut_years();
    read_biology();
    cut_to_ages();
    return std::move(stock_);
  }

 private:
  [[nodiscard]] const Fleet* find_fleet(const std::string& name) const {
    for (const Fleet& fleet : stock_.fleets) {
      if (comparable(fleet.name) == comparable(name)) return &fleet;
    }
    return nullptr;
  }

  void read_fleets() {
    stock_.fleets.push_back(fleet_from_file(kCatchFleet, require_data(data_, "catch"), inputs_));
    if (stock_.catches().aggregate) refuse(stock_.catches().values.where, "the catch has no ages. Give catch at age.");
    if (const Value& file = data_["surveys"]) {
      for (io::Survey& survey : read_lowestoft_surveys(inputs_.read(file.text(), file.where()), inputs_)) {
        std::string name = survey.name;
        for (int copy = 2; find_fleet(name) != nullptr; ++copy) name = fmt::format("{} ({})", survey.name, copy);
        stock_.fleets.push_back({name, std::move(survey.values), survey.aggregate, {{}, {}, survey.timing}});
      }
    }
    std::vector<std::string> names;
    for (const Fleet& fleet : stock_.fleets) names.push_back(fleet.name);
    for (const Value& entry : study_["fleets"].entries()) {
      if (&fleet_settings(study_, entry.key()) != &entry)
        refuse(entry.where(), "'{}' is given twice. Keep one.", entry.key());
      const bool known = find_fleet(entry.key()) != nullptr;
      if (known && entry["file"])
        refuse(entry.where(), "'{}' has data already. Remove 'file', or rename it.", entry.key());
      if (known) continue;
      if (!entry["file"]) {
        refuse(entry.where(), "there is no fleet '{}'. {} A new fleet needs a 'file'.", entry.key(),
               io::suggest(entry.key(), names));
      }
      if (stock_.fleets.size() > io::kMaxFleets)
        refuse(entry.where(), "there are more than {} surveys, the limit.", io::kMaxFleets);
      stock_.fleets.push_back(fleet_from_file(entry.key(), entry["file"], inputs_));
      if (!stock_.fleets.back().aggregate) static_cast<void>(entry.require("timing"));
    }
  }

  void apply_fleet_settings(Fleet& fleet) {
    const Value& own = fleet_settings(study_, fleet.name);
    for (const char* key : {"timing", "use", "ages", "years"}) {
      if (own[key] && &fleet == &stock_.catches()) {
        refuse(own[key].where(), "the catch takes no '{}'. Cut its years and ages in [data].", key);
      }
    }
    fleet.plus_group = own["plus_group"].flag_or(false);
    if (own["use"]) fleet.used = own["use"].flag();
    if (const Value& years = own["years"]) {
      if (!fleet.years().covers(years.span())) years.expected("within the fleet's years, " + fleet.years().text());
      fleet.values = restrict_table(fleet.values, years.span(), fleet.ages(), fleet.name);
    }
    fleet.all_ages = fleet.values;
    if (const Value& ages = own["ages"]) {
      if (fleet.aggregate) refuse(ages.where(), "'{}' is an aggregate index and has no ages. Remove this.", fleet.name);
      if (!fleet.ages().covers(ages.span())) ages.expected("within the fleet's ages, " + fleet.ages().text());
      cut_ages(fleet, ages.span(), fleet.plus_group, needs_.signed_values);
    }
    if (own["timing"]) read_timing(fleet, own["timing"]);
  }

  /// One number, or a table from which each year takes the value at its first age that has one.
  void read_timing(Fleet& fleet, const Value& setting) {
    if (setting.is_numeric()) {
      fleet.timings = {{}, {}, setting.number(0.0, 1.0)};
      return;
    }
    const AgeTable table = restrict_table(read_table(setting, fleet.years(), fleet.ages(), inputs_, fleet.name),
                                          fleet.years(), fleet.ages(), "the timing");
    fleet.timings = {fleet.years(), {}, 0.0};
    for (const int year : fleet.years()) {
      for (int age = fleet.ages().last; age >= fleet.ages().first; --age) {
        if (std::isnan(fleet.values(year, age))) continue;
        require_values(restrict_table(table, {year, year}, {age, age}, {}), 0.0, 1.0, "the timing");
        fleet.timings(year, 0) = table(year, age);
      }
    }
  }

  [[nodiscard]] Span catch_years() const {
    return needs_.catch_years.empty() ? stock_.catches().years() : stock_.catches().years().hull(needs_.catch_years);
  }

  void add_year_after_catch() {
    int last_fished = catch_years().last;
    for (const Fleet& fleet : stock_.fleets) {
      const int last = fleet.years().last;
      if (fleet.used) last_fished = std::max(last_fished, fleet.timing(last) > 0.0 ? last : last - 1);
    }
    stock_.years.last = last_fished + 1;
  }

  void leave_out(Fleet& fleet, const Value& cut) {
    if (&fleet == &stock_.catches()) cut.expected("within the catch's, or overlap them");
    inputs_.warn(cut.where(), fmt::format("'{}' has no data within these {}, and is left out.", fleet.name, cut.key()));
    fleet.used = false;
  }

  void cut_years() {
    const Value& cut = data_["years"];
    uncut_catch_years_ = stock_.catches().years();
    for (Fleet& fleet : stock_.fleets) {
      const Span years = cut ? fleet.years().overlap(cut.span()) : fleet.years();
      if (years.empty() && fleet.used) leave_out(fleet, cut);
      if (!fleet.used) continue;
      fleet.values = restrict_table(fleet.values, years, fleet.ages(), fleet.name);
      if (years.first < catch_years().first) {
        refuse(fleet.values.where, "'{}' starts in {}, before the catch ({}). Remove its earlier years.", fleet.name,
               years.first, catch_years().first);
      }
      stock_.years = stock_.years.hull(years);
    }
    stock_.years = stock_.years.hull(catch_years());
    io::checked_years(stock_.years.first, stock_.years.last, data_.where());
    if (cut && !stock_.years.covers(cut.span())) cut.expected("within the years of the data, " + stock_.years.text());
    if (stock_.years.count() < 3) refuse(stock_.catches().values.where, "the data span under three years. Give more.");
    stock_.years_were_cut = static_cast<bool>(cut);
    if (needs_.year_after_catch) add_year_after_catch();
  }

  /// SAM gives the tables that go with the catch the catch's years, whatever their own headers say.
  AgeTable with_catch_years(const AgeTable& table, const std::string& key) {
    if (table.years().count() != uncut_catch_years_.count() || table.years() == uncut_catch_years_) return table;
    if (!data_[key].is_text() || io::fold(data_[key].text()).ends_with("sv")) return table;
    inputs_.warn(table.where, fmt::format("the years {} are taken to be the catch's, {}, as SAM takes them.",
                                          table.years().text(), uncut_catch_years_.text()));
    AgeTable moved(uncut_catch_years_, table.ages(), 0.0, table.where);
    const int shift = table.years().first - uncut_catch_years_.first;
    for (const int year : moved.years()) {
      for (const int age : moved.ages()) {
        moved(year, age) = table(year + shift, age);
        moved.lines(year, age) = table.lines(year + shift, age);
      }
    }
    return moved;
  }

  [[nodiscard]] AgeTable with_unfished_ages(const AgeTable& table) const {
    const int first = table.ages().first;
    if (table.ages().empty() || first <= stock_.ages.first || first > needs_.first_fished_age) return table;
    AgeTable padded(table.years(), table.ages().hull(stock_.ages.overlap({0, first})), 0.0, table.where);
    for (const int year : table.years().empty() ? Span{0, 0} : table.years()) {
      for (const int age : table.ages()) {
        padded(year, age) = table(year, age);
        padded.lines(year, age) = table.lines(year, age);
      }
    }
    return padded;
  }

  AgeTable fit_to_stock(const AgeTable& table, Span years, const std::string& key) {
    if (!data_["ages"] && !table.ages().empty() && table.ages() != stock_.ages) {
      refuse(table.where,
             "{} has ages {}, but the stock has ages {}. Give all tables the same ages, or cut them with "
             "'ages' in [data].",
             key, table.ages().text(), stock_.ages.text());
    }
    // Ages beyond a cut matter only for the plus group's mean, so a table need not have them.
    const Span ages = table.ages().empty() ? stock_.ages : stock_.ages.overlap(table.ages()).hull(final_ages());
    return restrict_table(table, years, ages, key);
  }

  [[nodiscard]] Span final_ages() const { return data_["ages"] ? data_["ages"].span() : stock_.ages; }

  AgeTable biology(const std::string& key, bool of_catch, std::optional<double> otherwise = std::nullopt) {
    const Span years = of_catch ? catch_years() : stock_.years;
    if (!data_[key] && otherwise) return {years, stock_.ages, *otherwise, data_.where()};
    const Value& setting = require_data(data_, key);
    const bool final = setting.is_list() && std::ssize(setting.items()) == final_ages().count();
    const AgeTable table = read_table(setting, years, final ? final_ages() : stock_.ages, inputs_);
    return fit_to_stock(of_catch ? with_unfished_ages(with_catch_years(table, key)) : table, years, key);
  }

  /// The stock has the ages of its weights if these are in a file, and otherwise those of its fleets.
  void find_ages() {
    for (const Fleet& fleet : stock_.fleets) {
      if (!fleet.aggregate && fleet.used) stock_.ages = stock_.ages.hull(fleet.ages());
    }
    if (const Value& cut = data_["ages"]) {
      if (!stock_.ages.covers(cut.span())) cut.expected("within the ages of the data, " + stock_.ages.text());
      return;
    }
    const Value& weights = require_data(data_, "stock_weight");
    if (!weights.is_text()) return;
    const AgeTable table = read_table(weights, stock_.years, stock_.ages, inputs_);
    if (table.ages().empty()) return;
    for (const Fleet& fleet : stock_.fleets) {
      if (fleet.aggregate || !fleet.used || table.ages().covers(fleet.ages())) continue;
      refuse(fleet.values.where,
             "'{}' has ages {}, but the stock weights in {} have ages {}. Correct one of them, or cut "
             "the ages.",
             fleet.name, fleet.ages().text(), table.where.file, table.ages().text());
    }
    stock_.ages = table.ages();
  }

  void read_biology() {
    find_ages();
    stock_.stock_weight = biology("stock_weight", false);
    require_values(stock_.stock_weight, 0.0, 1e9, "stock weight");
    const Value& mortality = require_data(data_, "natural_mortality");
    stock_.natural_mortality = mortality.is_table()
                                   ? fit_to_stock(read_natural_mortality(mortality, stock_.stock_weight, inputs_),
                                                  stock_.years, mortality.key())
                                   : biology("natural_mortality", false);
    require_values(stock_.natural_mortality, 0.0, 20.0, "natural mortality");
    stock_.maturity = biology("maturity", false);
    require_values(stock_.maturity, 0.0, 1.0, "maturity");
    stock_.f_before_spawning = biology("f_before_spawning", false, 0.0);
    require_values(stock_.f_before_spawning, 0.0, 1.0, "the share of F before spawning");
    stock_.m_before_spawning = biology("m_before_spawning", false, 0.0);
    require_values(stock_.m_before_spawning, 0.0, 1.0, "the share of M before spawning");
    if (data_["folder"] && (!data_["f_before_spawning"] || !data_["m_before_spawning"])) {
      inputs_.warn(data_.where(), "pf.dat or pm.dat is absent, so that share of mortality before spawning is 0.");
    }
    stock_.catch_weight = biology("catch_weight", true);
    stock_.landing_weight = data_["landing_weight"] ? biology("landing_weight", true) : stock_.catch_weight;
    stock_.landed_fraction = biology("landed_fraction", true, 1.0);
  }

  /// The plus group's value is the mean over its ages weighted by catch, or the plain mean in a year without any.
  void pool_biology(AgeTable& table, Span ages, bool pool) const {
    const AgeTable whole = table;
    const AgeTable& catches = stock_.catches().values;
    table = restrict_table(whole, whole.years(), ages, {});
    const Span pooled{ages.last, pool ? whole.ages().last : ages.last};
    for (const int year : whole.years()) {
      const int catch_year = std::clamp(year, catches.years().first, catches.years().last);
      double weighted = 0.0;
      double caught = 0.0;
      double plain = 0.0;
      for (const int age : pooled) {
        plain += whole(year, age) / pooled.count();
        if (!catches.ages().contains(age) || !(catches(catch_year, age) > 0.0)) continue;
        weighted += catches(catch_year, age) * whole(year, age);
        caught += catches(catch_year, age);
      }
      if (pooled.count() > 1) table(year, ages.last) = caught > 0.0 ? weighted / caught : plain;
    }
  }

  void cut_to_ages() {
    const Value& cut = data_["ages"];
    if (!cut) return;
    const Span ages = cut.span();
    const Value& plus_group = fleet_settings(study_, kCatchFleet)["plus_group"];
    const bool pool = plus_group.flag_or(true);
    for (AgeTable* table :
         {&stock_.stock_weight, &stock_.maturity, &stock_.natural_mortality, &stock_.f_before_spawning,
          &stock_.m_before_spawning, &stock_.catch_weight, &stock_.landing_weight, &stock_.landed_fraction}) {
      pool_biology(*table, ages, pool);
    }
    const int oldest_caught = stock_.catches().ages().last;
    for (Fleet& fleet : stock_.fleets) {
      if (fleet.aggregate || !fleet.used) continue;
      if (pool && fleet.ages().last >= ages.last && fleet.ages().last < oldest_caught) {
        inputs_.warn(cut.where(),
                     fmt::format("'{}' stops at age {}, but is taken to cover the whole plus group {}+. Cut "
                                 "its own ages if that is wrong.",
                                 fleet.name, fleet.ages().last, ages.last));
      }
      if (fleet.ages().overlap(ages).empty()) {
        leave_out(fleet, cut);
      } else {
        cut_ages(fleet, fleet.ages().overlap(ages), pool, needs_.signed_values);
      }
    }
    stock_.ages = ages;
  }

  const Value& study_;
  io::Inputs& inputs_;
  const StockNeeds& needs_;
  Value data_;
  Stock stock_;
  Span uncut_catch_years_;
};

}  // namespace

Stock read_stock(const Value& study, io::Inputs& inputs, const StockNeeds& needs) {
  study.require("data").allow({"folder", "index", "catch", "surveys", "stock_weight", "catch_weight", "landing_weight",
                               "landed_fraction", "maturity", "natural_mortality", "f_before_spawning",
                               "m_before_spawning", "years", "ages"});
  return StockReader(study, inputs, needs).read();
}

std::vector<std::string> fleet_data_keys() { return {"file", "timing", "years", "ages", "plus_group", "use"}; }

const Value& fleet_settings(const Value& study, const std::string& name) {
  for (const Value& entry : study["fleets"].entries()) {
    if (comparable(entry.key()) == comparable(name)) return entry;
  }
  return study["fleets"][name];
}

Measurements with_landings(Measurements measurements, const Stock& stock) {
  Measurements landings;
  for (const auto& [key, value] : measurements) {
    if (key.fleet == kCatchFleet)
      landings[{kLandingsFleet, key.year, kNone}] += stock.catch_weight(key.year, key.age) * value;
  }
  measurements.merge(landings);
  return measurements;
}

std::string describe_stock(const Stock& stock) {
  std::string text = fmt::format("Years {}, ages {}\n", stock.years.text(), stock.ages.text());
  for (const Fleet& fleet : stock.fleets) {
    if (!fleet.used) continue;
    text += fmt::format("  {}: {}, {}", fleet.name, fleet.years().text(),
                        fleet.aggregate ? "aggregate index" : "ages " + fleet.ages().text());
    text += &fleet == &stock.catches() ? "\n" : fmt::format(", timing {:.3g}\n", fleet.timing(fleet.years().last));
  }
  return text;
}

}  // namespace shoal::models
