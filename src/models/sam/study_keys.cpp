// SAM's settings as the keys of a study's [sam] and [fleets] tables, in both directions.
#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/text.hpp"
#include "models/common/table_source.hpp"
#include "models/sam/settings.hpp"
#include "models/sam/supplied.hpp"

namespace shoal::models::sam {
namespace {

using io::Value;
using Choices = std::vector<std::string>;

Choices f_correlation_choices() { return {"independent", "constant", "ar", "separable", "parallel"}; }
Choices centre_choices() { return {"median", "mean", "mode"}; }
Choices recruitment_choices() {
  Choices names;
  for (const RecruitmentModel& model : recruitment_models()) names.push_back(model.name);
  return names;
}
Choices structure_choices() { return {"independent", "ar", "unstructured"}; }
Choices likelihood_choices() { return {"lognormal", "logistic-normal"}; }
Choices index_choices() {
  return {"ssb", "catch", "fishable-biomass", "total-catch", "total-landings", "biomass", "numbers", "fbar"};
}

constexpr std::array kCentreKeys{"recruitment_centre", "survival_centre"};

struct KeyedSetting {
  const char* key_name;
  Keys FleetSettings::* member;
};
constexpr std::array<KeyedSetting, 5> kFleetKeys{{{"catchability", &FleetSettings::catchability},
                                                  {"power", &FleetSettings::power},
                                                  {"sd", &FleetSettings::sd},
                                                  {"correlation_groups", &FleetSettings::distance},
                                                  {"variance_link", &FleetSettings::variance_link}}};

template <class Enum>
void choose(const Value& setting, const Choices& choices, Enum& choice, io::Location& where) {
  if (!setting) return;
  choice = static_cast<Enum>(setting.choice(choices));
  where = setting.where();
}

void read_process_keys(const Value& setting, Span ages, Keys& keys) {
  if (!setting) return;
  keys = GroupReader().read(setting, ages);
  renumber({&keys});
}

/// A list of { years, ages, by_year, name }. It replaces what the fleet had.
void read_cells(const Value& setting, int fleet, const Stock& stock, GroupReader& groups, std::vector<CellKey>& cells) {
  if (!setting) return;
  std::erase_if(cells, [&](const CellKey& cell) { return cell.fleet == fleet; });
  const Fleet& data = stock.fleets[fleet];
  for (const Value& block : setting.items()) {
    block.allow({"years", "ages", "by_year", "name"});
    const bool by_year = block["by_year"].flag_or(false);
    const std::string name = block["name"] ? block["name"].text() : "";
    const int shared = groups.key(name);
    for (const int year : members_of(block.require("years"), stock.years_were_cut ? Span{0, 9999} : data.years())) {
      const int key = by_year ? groups.key(name.empty() ? name : fmt::format("{} {}", name, year)) : shared;
      for (const int age : members_of(block["ages"], data.ages())) {
        const auto same = [&](const CellKey& cell) {
          return cell.fleet == fleet && cell.year == year && cell.age == age;
        };
        if (std::any_of(cells.begin(), cells.end(), same)) {
          refuse(block.where(), "'{}' has age {} in {} twice. Keep one.", setting.key(), age, year);
        }
        if (data.years().contains(year)) cells.push_back({fleet, year, age, key, block.where()});
      }
    }
  }
}

/// Drops the cells that a cut or a left-out fleet removed, and closes the gaps in the keys and the fleet numbers.
void tidy_cells(std::vector<CellKey>& cells, const Stock& stock) {
  std::erase_if(cells, [&](const CellKey& cell) {
    return !stock.fleets[cell.fleet].used || !stock.fleets[cell.fleet].years().contains(cell.year);
  });
  std::map<int, int> numbers;
  for (const CellKey& cell : cells) numbers[cell.key] = 0;
  int next = 0;
  for (auto& [key, number] : numbers) number = next++;
  for (CellKey& cell : cells) {
    cell.key = numbers[cell.key];
    cell.fleet = static_cast<int>(std::count_if(stock.fleets.begin(), stock.fleets.begin() + cell.fleet,
                                                [](const Fleet& one) { return one.used; }));
  }
}

Value describe_cells(const std::vector<CellKey>& cells, int fleet) {
  std::map<int, std::map<int, std::vector<int>>> ages_by_key_and_year;
  for (const CellKey& cell : cells) {
    if (cell.fleet == fleet) ages_by_key_and_year[cell.key][cell.year].push_back(cell.age);
  }
  Value blocks = std::vector<Value>();
  for (const auto& [key, by_year] : ages_by_key_and_year) {
    std::map<std::string, std::vector<int>> years_by_ages;
    for (const auto& [year, ages] : by_year) years_by_ages[io::describe_runs(ages)].push_back(year);
    const auto elsewhere = [&, own = key](const CellKey& cell) { return cell.key == own && cell.fleet != fleet; };
    for (const auto& [ages, years] : years_by_ages) {
      Value block;
      block.set("years", io::describe_runs(years));
      block.set("ages", ages);
      if (years_by_ages.size() > 1 || std::any_of(cells.begin(), cells.end(), elsewhere)) {
        block.set("name", fmt::format("shared{}", key));
      }
      blocks.push(block);
    }
  }
  return blocks;
}

constexpr std::array<KeyedSetting, 2> kFishingKeys{
    {{"f_states", &FleetSettings::f_state}, {"f_sd", &FleetSettings::f_sd}}};

/// The ages that a list of groups may name. A fleet among several may fish ages that its data lack.
Span fishable_ages(const Stock& stock, int fleet) {
  return stock.total_catch ? stock.ages : stock.fleets[fleet].ages();
}

/// Each catch fleet takes its own word, or else that of [sam].
void read_fishing(Settings& settings, const Value& study, const Stock& stock) {
  const auto word_of = [&](int fleet, const char* key) -> const Value& {
    const Value& own = fleet_settings(study, stock.fleets[fleet].name)[key];
    return own ? own : study["sam"][key];
  };
  for (const auto& [key_name, member] : kFishingKeys) {
    GroupReader groups;
    groups.adopt_shared(settings.rows(member));
    std::vector<Keys*> rows;
    for (int fleet = 0; fleet < stock.catch_fleet_count(); ++fleet) {
      Keys& keys = *rows.emplace_back(&(settings.fleets[fleet].*member));
      if (const Value& word = word_of(fleet, key_name))
        keys = groups.read(word, word.is_list() ? fishable_ages(stock, fleet) : stock.fleets[fleet].ages());
    }
    if (groups.used()) renumber(rows);
  }
  for (int fleet = 0; fleet < stock.catch_fleet_count(); ++fleet) {
    FleetSettings& own = settings.fleets[fleet];
    choose(word_of(fleet, "f_correlation"), f_correlation_choices(), own.f_correlation, own.f_correlation_at);
    if (own.f_correlation == FCorrelation::kSeparable)
      word_of(fleet, "f_sd").ignore("a separable F has sds of its own");
  }
}

void read_process(Settings& settings, const Value& sam, const Stock& stock) {
  sam.allow({"config", "f_states", "f_sd", "f_correlation", "f_t3_fraction", "n_sd", "n_t3_fraction", "recruitment",
             "recruitment_breaks", "recruitment_centre", "survival_centre", "initial_state", "component_sd", "quirks",
             "stock_weight_process", "catch_weight_process", "maturity_process", "natural_mortality_process", "fbar"});
  settings.has_quirks = sam["quirks"].flag_or(settings.has_quirks);
  if (sam["component_sd"] && settings.component_sd.span().empty())
    sam["component_sd"].expected("left out for a stock without components");
  read_process_keys(sam["component_sd"], settings.component_sd.span(), settings.component_sd);
  read_process_keys(sam["n_sd"], stock.ages, settings.n_sd);
  if (const Value& initial = sam["initial_state"]) {
    settings.has_initial_state = initial.flag();
    settings.initial_state_at = initial.where();
  }
  for (std::size_t i = 0; i < kCentreKeys.size(); ++i)
    settings.n_centres[i] = sam[kCentreKeys[i]].choice_or(settings.n_centres[i], centre_choices());
  if (const Value& recruitment = sam["recruitment"]) {
    settings.recruitment = &recruitment_models()[recruitment.choice(recruitment_choices())];
    settings.recruitment_at = recruitment.where();
  }
  if ((sam["recruitment"] && settings.recruitment->code != kConstantMean) || sam["recruitment_breaks"])
    settings.recruitment_breaks.clear();
  for (const Value& year : sam["recruitment_breaks"].items()) {
    settings.recruitment_breaks.push_back(year.number(stock.years.first, stock.years.last));
    settings.recruitment_at = year.where();
  }
  if (const Value& fbar = sam["fbar"]) {
    if (!stock.ages.covers(fbar.span())) fbar.expected("within the ages " + stock.ages.text());
    settings.fbar = fbar.span();
    settings.fbar_at = fbar.where();
  }
  if (sam["f_t3_fraction"]) settings.f_t3_fraction = sam["f_t3_fraction"].number(0.0, 1.0);
  if (const Value& fractions = sam["n_t3_fraction"]) {
    settings.n_t3_fractions = fractions.numbers(stock.ages.count());
    for (const double fraction : settings.n_t3_fractions) {
      if (fraction < 0.0 || fraction > 1.0) fractions.expected("from 0 to 1");
    }
  }
}

void allow_fleet_keys(const Value& table, const Fleet& fleet, bool is_split) {
  Choices keys = fleet_data_keys();
  for (std::string& key : further_data_keys(fleet)) keys.push_back(std::move(key));
  if (fleet.kind > FleetKind::kSurvey) std::erase(keys, "timing");
  if (fleet.kind == FleetKind::kTags) return table.allow(keys);
  keys.insert(keys.end(), {"weights", "weights_are_variances"});
  for (const SuppliedKind& kind : fleet.has_ages() ? kSuppliedKinds : std::span<const SuppliedKind>())
    keys.emplace_back(kind.key);
  if (fleet.kind == FleetKind::kSum) {
    keys.insert(keys.end(), {"extra_sd", "t3_fraction"});
    return table.allow(keys);
  }
  keys.emplace_back("sd");
  if (fleet.kind == FleetKind::kCatch) {
    keys.emplace_back("scaling");
    if (is_split) keys.insert(keys.end(), {"f_states", "f_sd", "f_correlation", "catch_weight_process"});
  } else {
    keys.insert(keys.end(), {"catchability", "power"});
  }
  if (fleet.aggregate) {
    keys.emplace_back("index");
  } else if (fleet.has_ages()) {
    keys.insert(keys.end(),
                {"correlation", "correlation_groups", "likelihood", "t3_fraction", "variance_link", "extra_sd"});
  }
  table.allow(keys);
}

void read_fleet_choices(FleetSettings& own, const Value& table, const Fleet& fleet, io::Inputs& inputs) {
  choose(table["correlation"], structure_choices(), own.structure, own.structure_at);
  choose(table["likelihood"], likelihood_choices(), own.likelihood, own.likelihood_at);
  choose(table["index"], index_choices(), own.index, own.index_at);
  if (const Value& plus_group = table["plus_group"]) {
    own.plus_group = plus_group.flag();
    own.plus_group_at = plus_group.where();
  }
  if (const Value& fraction = table["t3_fraction"]) {
    own.t3_fraction = fraction.number(0.0, 1.0);
    own.t3_at = fraction.where();
  }
  if (table["weights"]) own.weights = read_table(table["weights"], fleet.years(), fleet.ages(), inputs, fleet.name);
  const auto is_given = [&](const SuppliedKind& kind) { return static_cast<bool>(table[kind.key]); };
  if (std::ranges::count_if(kSuppliedKinds, is_given) > 1) table.expected("a table with one kind of supplied matrix");
  if (const auto* kind = std::ranges::find_if(kSuppliedKinds, is_given); kind != kSuppliedKinds.end()) {
    own.supplied_file = table[kind->key];
    own.supplied = static_cast<Supplied>(kind - kSuppliedKinds.begin());
    if (own.supplied != Supplied::kCorrelation) own.weights_are_variances = own.supplied == Supplied::kCovariance;
  }
  if (table["weights_are_variances"]) own.weights_are_variances = table["weights_are_variances"].flag();
}

/// What a choice in a fleet's table implies for a setting that the table leaves out.
Value implied(std::string_view key_name, const Value& table, const FleetSettings& own, const FleetSettings& earlier) {
  Value setting;
  if (key_name == "correlation_groups" && table["correlation"]) {
    if (own.structure != Structure::kAutoregressive) setting = "none";
    if (own.structure == Structure::kAutoregressive && own.structure != earlier.structure && !own.distance.any())
      setting = "all";
  } else if ((key_name == "catchability" || key_name == "sd") && table["index"] && own.is_total()) {
    setting = "none";
  }
  if (setting) setting.locate(table.where());
  return setting;
}

/// A key joins an age to the next, so one that only the last age has, as with "each", would join nothing.
void drop_unpaired_key(FleetSettings& own, const Fleet& fleet) {
  const Span ages = covariance_ages(fleet, own);
  for (int age = std::max(ages.first, ages.last); age <= fleet.ages().last; ++age) {
    bool is_paired = false;
    for (const int younger : Span{ages.first, ages.last - 1})
      is_paired = is_paired || own.distance(younger) == own.distance(age);
    if (!is_paired) own.distance.set(age, kNone);
  }
}

}  // namespace

void apply_study_keys(Settings& settings, const Value& study, Stock& stock, io::Inputs& inputs) {
  read_process(settings, study["sam"], stock);
  read_fishing(settings, study, stock);
  std::array<GroupReader, kFleetKeys.size()> groups;
  for (std::size_t k = 0; k < kFleetKeys.size(); ++k) groups[k].adopt_shared(settings.rows(kFleetKeys[k].member));
  GroupReader cell_groups;
  std::vector<FleetSettings> kept;
  for (int i = 0; i < std::ssize(stock.fleets); ++i) {
    const Fleet& fleet = stock.fleets[i];
    const Value& table = fleet_settings(study, fleet.name);
    allow_fleet_keys(table, fleet, stock.total_catch.has_value());
    if (!fleet.used) continue;
    FleetSettings& own = kept.emplace_back(settings.fleets[i]);
    read_fleet_choices(own, table, fleet, inputs);
    for (std::size_t k = 0; k < kFleetKeys.size(); ++k) {
      const auto& [key_name, member] = kFleetKeys[k];
      if (const Value setting = table[key_name] ? table[key_name] : implied(key_name, table, own, settings.fleets[i])) {
        own.*member = groups[k].read(setting, fleet.keyed_ages());
      }
    }
    if (table["correlation_groups"]) drop_unpaired_key(own, fleet);
    read_cells(table["scaling"], i, stock, cell_groups, settings.catch_scaling);
    read_cells(table["extra_sd"], i, stock, cell_groups, settings.extra_sd);
  }

  const bool dropped = kept.size() != settings.fleets.size();
  settings.fleets = std::move(kept);
  for (std::size_t k = 0; k < kFleetKeys.size(); ++k) {
    std::vector<Keys*> rows;
    for (FleetSettings& own : settings.fleets) rows.push_back(&(own.*kFleetKeys[k].member));
    if (dropped || groups[k].used()) renumber(rows);
  }
  read_biology_words(settings.biology, study, stock);
  tidy_cells(settings.catch_scaling, stock);
  tidy_cells(settings.extra_sd, stock);
  std::erase_if(stock.fleets, [](const Fleet& fleet) { return !fleet.used; });
}

Value to_study_keys(const Settings& settings, const Stock& stock) {
  // Keys from a model.cfg may lie at ages that are not used, which a study's groups do not allow.
  const auto groups = [](std::vector<const Keys*> rows, std::size_t row, Span ages) {
    Keys within(ages, {});
    for (const int age : ages) within.set(age, (*rows[row])(age));
    rows[row] = &within;
    return describe_groups(rows, row);
  };
  Value sam;
  const auto describe_fishing = [&](int fleet, Value& table) {
    for (const auto& [key_name, member] : kFishingKeys)
      table.set(key_name, groups(settings.rows(member), fleet, fishable_ages(stock, fleet)));
    table.set("f_correlation", f_correlation_choices()[static_cast<int>(settings.fleets[fleet].f_correlation)]);
  };
  if (!stock.total_catch) describe_fishing(0, sam);
  sam.set("f_t3_fraction", settings.f_t3_fraction);
  sam.set("n_sd", groups({&settings.n_sd}, 0, stock.ages));
  sam.set("n_t3_fraction", settings.n_t3_fractions);
  sam.set("recruitment", settings.recruitment->name);
  if (settings.recruitment->code == kConstantMean) sam.set("recruitment_breaks", settings.recruitment_breaks);
  for (std::size_t i = 0; i < kCentreKeys.size(); ++i) {
    if (settings.n_centres[i] != Centre::kMedian)
      sam.set(kCentreKeys[i], centre_choices()[static_cast<int>(settings.n_centres[i])]);
  }
  if (settings.has_initial_state) sam.set("initial_state", true);
  if (settings.component_sd.any()) sam.set("component_sd", describe_groups({&settings.component_sd}, 0));
  const auto has_matrices = [](const FleetSettings& own) { return static_cast<bool>(own.supplied_file); };
  if (settings.component_sd.any() || std::ranges::any_of(settings.fleets, has_matrices) ||
      std::ranges::count(stock.fleets, FleetKind::kTags, &Fleet::kind) > 0)
    sam.set("quirks", settings.has_quirks);
  sam.set("fbar", settings.fbar);

  Value fleets;
  for (int i = 0; i < std::ssize(stock.fleets); ++i) {
    const FleetSettings& own = settings.fleets[i];
    const Fleet& fleet = stock.fleets[i];
    Value table = Value::table();
    if (fleet.kind == FleetKind::kCatch && stock.total_catch) describe_fishing(i, table);
    if (fleet.kind == FleetKind::kSum) table.set("members", fleet.members);
    if (fleet.aggregate) table.set("index", index_choices()[static_cast<int>(own.index)]);
    for (const auto& [key_name, member] : kFleetKeys) {
      const bool always =
          fleet.kind < FleetKind::kSum &&
          (member == &FleetSettings::sd || (member == &FleetSettings::catchability && !fleet.is_catch()));
      const Value described = groups(settings.rows(member), i, fleet.keyed_ages());
      if (always || described.is_list()) table.set(key_name, described);
    }
    if (fleet.kind == FleetKind::kSum) {
      table.set("t3_fraction", own.t3_fraction);
    } else if (fleet.has_ages()) {
      table.set("plus_group", own.plus_group);
      table.set("correlation", structure_choices()[static_cast<int>(own.structure)]);
      table.set("likelihood", likelihood_choices()[static_cast<int>(own.likelihood)]);
      table.set("t3_fraction", own.t3_fraction);
    }
    if (own.weights) table.set("weights_are_variances", own.weights_are_variances);
    for (const auto& [key_name, cells] :
         {std::pair("scaling", &settings.catch_scaling), std::pair("extra_sd", &settings.extra_sd)}) {
      if (const Value blocks = describe_cells(*cells, i); !blocks.items().empty()) table.set(key_name, blocks);
    }
    fleets.set(fleet.name, std::move(table));
  }
  Value study;
  study.set("sam", std::move(sam));
  study.set("fleets", std::move(fleets));
  describe_biology(settings.biology, stock, study);
  return study;
}

}  // namespace shoal::models::sam
