#include "models/common/stock.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/lowestoft.hpp"
#include "io/text.hpp"
#include "models/common/catch_fleets.hpp"
#include "models/common/catch_parts.hpp"
#include "models/common/data_files.hpp"
#include "models/common/mean_f.hpp"
#include "models/common/plus_group.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models {
namespace {

using io::Value;

bool has_own_table(const Stock& stock, const BiologyTable& kind) {
  return kind.fleet != kNone && stock.fleets[kind.fleet].tables.contains(kind.key);
}

std::string describe_columns(const Fleet& fleet) {
  if (fleet.kind == FleetKind::kTags) return fmt::format("{} rows of tags", fleet.tags.size());
  if (fleet.kind == FleetKind::kComponent) return fmt::format("a stock component in {} periods", fleet.ages().count());
  return fleet.aggregate ? "aggregate index" : "ages " + fleet.ages().text();
}

class StockReader {
 public:
  StockReader(const Value& study, io::Inputs& inputs, const StockNeeds& needs)
      : study_(study), inputs_(inputs), needs_(needs), data_(with_folder_files(study.require("data"), inputs)) {}

  Stock read() && {
    stock_.fleets = needs_.catch_shape == nullptr ? read_fleets(study_, data_, needs_.further_fleets, inputs_)
                                                  : read_surveys_alone(study_, data_, inputs_);
    if (const AgeTable* shape = needs_.catch_shape)
      stock_.fleets.insert(stock_.fleets.begin(),
                           {.name = kCatchFleet, .values = *shape, .all_ages = *shape, .kind = FleetKind::kCatch});
    add_up_catch();
    cut_years();
    find_ages();
    settle_plus_groups();
    read_biology();
    cut_to_ages();
    add_up_catch();
    check_later_biology();
    for (const Fleet& fleet : stock_.fleets) {
      if (fleet.used) continue;
      ignore_all_but_use(fleet_settings(study_, fleet.name));
      inputs_.use(fleet.all_ages, {}, [&](int, int) { return fmt::format("'{}' is left out", fleet.name); });
    }
    return std::move(stock_);
  }

 private:
  void add_up_catch() {
    if (stock_.fleets.front().name != kCatchFleet ||
        std::ranges::count(stock_.fleets, FleetKind::kSum, &Fleet::kind) > 0)
      stock_.total_catch = total_catch_of(stock_.fleets);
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
    if (fleet.kind == FleetKind::kCatch) cut.expected("within the catch's, or overlap them");
    inputs_.warn(cut.where(), fmt::format("'{}' has no data within these {}, and is left out.", fleet.name, cut.key()));
    fleet.used = false;
  }

  void cut_years() {
    const Value& cut = data_["years"];
    uncut_catch_years_ = stock_.catches().years();
    for (Fleet& fleet : stock_.fleets) {
      const Span years = cut ? fleet.years().overlap(cut.span()) : fleet.years();
      if (years.empty()) fleet_settings(study_, fleet.name)["use"].ignore("the fleet has no data in the study's years");
      if (years.empty() && fleet.used) leave_out(fleet, cut);
      if (fleet.used) fleet.values = restrict_table(fleet.values, years, fleet.ages(), fleet.name);
      std::erase_if(fleet.tags, [&](const io::TagRow& row) { return !years.contains(row.year); });
    }
    add_up_catch();
    for (const Fleet& fleet : stock_.fleets) {
      if (!fleet.used) continue;
      const Span years = fleet.years();
      if (years.first < catch_years().first) {
        refuse(fleet.values.where, "'{}' starts in {}, before the catch ({}). Remove its earlier years.", fleet.name,
               years.first, catch_years().first);
      }
      if (fleet.kind != FleetKind::kTags) stock_.years = stock_.years.hull(years);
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
    if (!data_[key].is_text() || !is_lowestoft_table(inputs_.peek(data_[key].text()))) return table;
    inputs_.warn(table.where, fmt::format("the years {} are taken to be the catch's, {}, as SAM takes them.",
                                          table.years().text(), uncut_catch_years_.text()));
    AgeTable moved(uncut_catch_years_, table.ages(), 0.0, table.where);
    const int shift = table.years().first - uncut_catch_years_.first;
    for (const int year : moved.years()) {
      for (const int age : moved.ages()) moved.copy(year, age, table, year + shift);
    }
    return moved;
  }

  [[nodiscard]] AgeTable with_unfished_ages(const AgeTable& table) const {
    const int first = table.ages().first;
    if (table.ages().empty() || first <= stock_.ages.first || first > needs_.first_fished_age) return table;
    AgeTable padded(table.years(), table.ages().hull(stock_.ages.overlap({0, first})), 0.0, table.where);
    for (const int year : table.years().or_one()) {
      for (const int age : table.ages()) padded.copy(year, age, table, year);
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
    const Span later{years.last + 1, table.years().last};
    if (!later.empty() && !is_noisy(key) && stock_.catches().years().last == uncut_catch_years_.last &&
        table.ages().covers(ages))
      stock_.later[key] = restrict_table(table, later, ages, key);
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
      if (fleet.has_ages() && fleet.used) stock_.ages = stock_.ages.hull(fleet.ages());
    }
    if (const Value& cut = data_["ages"]) {
      if (!stock_.ages.covers(cut.span())) cut.expected("within the ages of the data, " + stock_.ages.text());
      return;
    }
    const Span fleet_ages = stock_.ages;
    take_ages_of_weights();
    cut_ages_to_catch(fleet_ages);
  }

  void take_ages_of_weights() {
    const Value& weights = require_data(data_, "stock_weight");
    if (!weights.is_text()) return;
    const AgeTable table = read_table(weights, stock_.years, stock_.ages, inputs_);
    if (table.ages().empty()) return;
    for (const Fleet& fleet : stock_.fleets) {
      if (!fleet.has_ages() || !fleet.used || table.ages().covers(fleet.ages())) continue;
      refuse(fleet.values.where,
             "'{}' has ages {}, but the stock weights in {} have ages {}. Correct one of them, or cut "
             "the ages.",
             fleet.name, fleet.ages().text(), table.where.file, table.ages().text());
    }
    stock_.ages = table.ages();
  }

  /// The study's word decides, then a model.cfg, then a heading such as "3+". Failing those, a fleet that reaches the
  /// stock's oldest age ends in a plus group, as the stock does.
  void settle_plus_groups() {
    for (std::size_t i = 0; i < stock_.fleets.size(); ++i) {
      Fleet& fleet = stock_.fleets[i];
      const Value& word = fleet_settings(study_, fleet.name)["plus_group"];
      if (!fleet.has_ages()) word.ignore("the fleet has no ages");
      if (!fleet.has_ages() || !fleet.used) continue;
      const bool is_marked = fleet.values.ends_in_plus;
      const bool reaches_oldest = fleet.ages().last >= final_ages().last;
      fleet.plus_group = word.flag_or(i < needs_.plus_groups.size() ? needs_.plus_groups[i]
                                                                    : is_marked || (reaches_oldest && pools_oldest_));
      if (i == 0) pools_oldest_ = fleet.plus_group || (!word && needs_.plus_groups.empty());
      if (is_marked && !fleet.plus_group) {
        inputs_.warn(
            fleet.values.where,
            fmt::format(
                "the last age of '{}' is marked {}+, but its settings give it no plus group. They are followed.",
                fleet.name, fleet.ages().last));
      }
      const bool has_older = fleet.all_ages.ages().last > fleet.ages().last;
      const bool gains_fish = fleet.plus_group && (has_older || (is_marked && !reaches_oldest));
      const bool loses_fish = i == 0 && !pools_oldest_ && data_["ages"];
      if (!word && (gains_fish || loses_fish))
        inputs_.note_correction(fmt::format("the plus group of '{}'", fleet.name));
      if (!fleet.plus_group || !has_older) continue;
      fleet.values = cut_numbers(restrict_table(fleet.all_ages, fleet.years(), fleet.all_ages.ages(), {}), fleet.ages(),
                                 true, needs_.signed_values);
    }
  }

  /// A catch that ends in "5+" has no ages beyond, so the stock cannot have any.
  void cut_ages_to_catch(Span fleet_ages) {
    const AgeTable& catches = stock_.catches().values;
    if (!catches.ends_in_plus || catches.ages().last == stock_.ages.last) return;
    data_.set("ages", Span{fleet_ages.first, catches.ages().last}).locate(catches.where);
    inputs_.warn(catches.where,
                 fmt::format("the catch ends in the plus group {}+, so the stock's ages, {}, are cut there too.",
                             catches.ages().last, stock_.ages.text()));
    inputs_.note_correction("the ages end with the catch's plus group");
    stock_.ages = fleet_ages;
  }

  void read_catch_biology() {
    const bool in_parts = !data_["catch_weight"] && data_["landing_weight"] && data_["discard_weight"];
    if (!in_parts) stock_.catch_weight = biology("catch_weight", true);
    stock_.landing_weight = data_["landing_weight"] ? biology("landing_weight", true) : stock_.catch_weight;
    if (!data_["landing_weight"] && stock_.later.contains("catch_weight"))
      stock_.later["landing_weight"] = stock_.later["catch_weight"];
    stock_.landed_fraction = data_["landings"] && !data_["landed_fraction"]
                                 ? landed_fraction_of(data_, stock_, catch_years(), inputs_)
                                 : biology("landed_fraction", true, 1.0);
    if (in_parts) {
      const AgeTable discarded = biology("discard_weight", true);
      stock_.catch_weight = mean_catch_weight(stock_, discarded);
      inputs_.use(discarded, "the weight of discards");
      mix_later_weights();
    } else if (const Value& unused = data_["discard_weight"]) {
      unused.ignore("the weight of the whole catch is given");
      if (unused.is_text()) inputs_.pass_over(unused.text(), "the weight of the whole catch is given");
    }
  }

  /// Later weights of landings and discards give a catch weight only where both come with a landed fraction.
  void mix_later_weights() {
    LaterBiology& later = stock_.later;
    const auto discarded = later.extract("discard_weight");
    const bool is_whole = discarded && later.contains("landing_weight") && later.contains("landed_fraction") &&
                          discarded.mapped().years().covers(later["landing_weight"].years()) &&
                          later["landed_fraction"].years().covers(later["landing_weight"].years());
    if (!is_whole) return;
    later["catch_weight"] = mean_catch_weight(
        {.landing_weight = later["landing_weight"], .landed_fraction = later["landed_fraction"]}, discarded.mapped());
  }

  [[nodiscard]] bool is_noisy(const std::string& key) const { return std::ranges::count(needs_.noisy_tables, key) > 0; }

  void require_table(const BiologyTable& kind, std::string_view what) const {
    if (!is_noisy(kind.key)) require_values(stock_.table(kind), 0.0, kind.highest, what);
  }

  void read_biology() {
    stock_.stock_weight = biology("stock_weight", false);
    require_table(kStockWeight, "stock weight");
    const Value& mortality = require_data(data_, "natural_mortality");
    stock_.natural_mortality = mortality.is_table()
                                   ? fit_to_stock(read_natural_mortality(mortality, stock_.stock_weight, inputs_),
                                                  stock_.years, mortality.key())
                                   : biology("natural_mortality", false);
    require_table(kNaturalMortality, "natural mortality");
    stock_.maturity = biology("maturity", false);
    require_table(kMaturity, "maturity");
    stock_.m_before_spawning = biology("m_before_spawning", false, 0.0);
    require_values(stock_.m_before_spawning, 0.0, 1.0, "the share of M before spawning");
    const auto lacks_share = [&](const Fleet& fleet) {
      return !data_["f_before_spawning"] && !fleet.sources["f_before_spawning"];
    };
    if (data_["folder"] && (std::ranges::any_of(stock_.catch_fleets(), lacks_share) || !data_["m_before_spawning"])) {
      inputs_.warn(data_.where(), "pf.dat or pm.dat is absent, so that share of mortality before spawning is 0.");
    }
    if (stock_.total_catch) {
      if (const Value& parts = data_["discard_weight"])
        parts.expected("left out where the catch is split among fleets. Give each its catch_weight");
      return read_fleet_tables(stock_, data_, final_ages(), pools_oldest_, inputs_);
    }
    stock_.f_before_spawning = biology("f_before_spawning", false, 0.0);
    require_values(stock_.f_before_spawning, 0.0, 1.0, "the share of F before spawning");
    read_catch_biology();
  }

  /// A missing value is allowed there, and takes the recent mean.
  void check_later_biology() {
    for (const BiologyTable& kind : kBiologyTables) {
      if (!stock_.later.contains(kind.key)) continue;
      const AgeTable& table = stock_.later[kind.key];
      for (const int year : table.years()) {
        for (const int age : table.ages()) {
          if (table(year, age) > kind.highest)
            require_values(restrict_table(table, {year, year}, {age, age}, {}), 0.0, kind.highest, kind.key);
        }
      }
      inputs_.use(table, kind.key,
                  [](int, int) { return "they come after the fit's years, so only advice takes them"; });
    }
  }

  void cut_to_ages() {
    const Value& cut = data_["ages"];
    if (!cut) return;
    const Span ages = cut.span();
    for (const BiologyTable& table : kBiologyTables)
      stock_.*table.values = cut_biology(stock_.*table.values, ages, pools_oldest_, stock_.catches().values);
    for (auto& [key, table] : stock_.later) table = cut_biology(table, ages, pools_oldest_, stock_.catches().values);
    const int oldest_caught = stock_.catches().ages().last;
    for (Fleet& fleet : stock_.fleets) {
      if (!fleet.has_ages() || !fleet.used) continue;
      if (pools_oldest_ && fleet.ages().last >= ages.last && fleet.all_ages.ages().last < oldest_caught &&
          !fleet.all_ages.ends_in_plus) {
        inputs_.warn(cut.where(),
                     fmt::format("'{}' stops at age {}, but is taken to cover the whole plus group {}+. Cut "
                                 "its own ages if that is wrong.",
                                 fleet.name, fleet.all_ages.ages().last, ages.last));
      }
      if (fleet.ages().overlap(ages).empty()) {
        leave_out(fleet, cut);
      } else {
        fleet.values = cut_numbers(fleet.values, fleet.ages().overlap(ages), pools_oldest_, needs_.signed_values);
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
  bool pools_oldest_ = true;  ///< the stock ends in a plus group
};

}  // namespace

Stock read_stock(const Value& study, io::Inputs& inputs, const StockNeeds& needs) {
  study.require("data").allow({"folder", "prefix", "index", "catch", "landings", "discards", "discard_weight",
                               "surveys", "stock_weight", "catch_weight", "landing_weight", "landed_fraction",
                               "maturity", "natural_mortality", "f_before_spawning", "m_before_spawning", "years",
                               "ages"});
  Stock stock = StockReader(study, inputs, needs).read();
  stock.further_mean_fs = read_mean_fs(study["series"], stock.ages);
  return stock;
}

int Stock::catch_fleet_count() const {
  return static_cast<int>(std::ranges::count(fleets, FleetKind::kCatch, &Fleet::kind));
}

const Fleet* Stock::find_fleet(const std::string& name) const {
  const auto found = std::ranges::find(fleets, name, &Fleet::name);
  return found == fleets.end() ? nullptr : &*found;
}

bool Stock::is_catch(const std::string& name) const {
  const Fleet* fleet = find_fleet(name);
  return name == kCatchFleet || (fleet != nullptr && fleet->is_catch());
}

std::vector<int> Stock::members_of(const Fleet& sum) const {
  std::vector<int> places;
  for (const std::string& name : sum.members) places.push_back(static_cast<int>(find_fleet(name) - fleets.data()));
  return places;
}

const AgeTable& Stock::table(const BiologyTable& kind) const {
  return has_own_table(*this, kind) ? fleets[kind.fleet].tables.at(kind.key) : this->*kind.values;
}

AgeTable& Stock::table(const BiologyTable& kind) {
  return has_own_table(*this, kind) ? fleets[kind.fleet].tables.at(kind.key) : this->*kind.values;
}

std::string Stock::later_key(const BiologyTable& kind) const {
  return has_own_table(*this, kind) ? fmt::format("{} of {}", kind.key, fleets[kind.fleet].name) : kind.key;
}

std::vector<BiologyTable> Stock::all_tables() const {
  std::vector<BiologyTable> all(kBiologyTables.begin(), kBiologyTables.end());
  for (int fleet = 0; total_catch && fleet < catch_fleet_count(); ++fleet) {
    for (const BiologyTable& kind : kFleetTables) all.push_back(kind.of_fleet(fleet));
  }
  return all;
}

Measurements with_landings(Measurements measurements, const Stock& stock) {
  Measurements totals;
  for (const auto& [key, value] : measurements) {
    const Fleet* fleet = stock.find_fleet(key.fleet);
    if (fleet == nullptr || !fleet->is_catch()) continue;
    if (stock.total_catch && std::ranges::count(parts_of_catch(stock.fleets, key.year), fleet) == 0) continue;
    const AgeTable& weights = stock.table(kCatchWeight.of_fleet(static_cast<int>(fleet - stock.fleets.data())));
    totals[{kLandingsFleet, key.year, kNone}] += weights(key.year, key.age) * value;
    if (stock.total_catch) totals[{kCatchFleet, key.year, key.age}] += value;
  }
  for (auto& [key, total] : totals) {
    if (key.fleet == kCatchFleet) total = exp(log(total));  // So that it is seen to be positive.
  }
  measurements.merge(totals);
  return measurements;
}

std::string describe_stock(const Stock& stock) {
  std::string text = fmt::format("Years {}, ages {}\n", stock.years.text(), stock.ages.text());
  for (const Fleet& fleet : stock.fleets) {
    if (!fleet.used) continue;
    text += fmt::format("  {}: {}, {}", fleet.name, fleet.years().text(), describe_columns(fleet));
    if (fleet.kind == FleetKind::kSum) text += ", the sum of " + io::join(fleet.members);
    text +=
        fleet.kind != FleetKind::kSurvey ? "\n" : fmt::format(", timing {:.3g}\n", fleet.timing(fleet.years().last));
  }
  return text;
}

}  // namespace shoal::models
