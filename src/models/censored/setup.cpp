#include "models/censored/setup.hpp"

#include <algorithm>
#include <span>

#include "io/text.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models::censored {
namespace {

using io::Value;

constexpr Span kAnyYear{0, 9999};

Value default_settings(const Stock& stock, const Value& study) {
  Value defaults;
  defaults.set("recruitment", {}).set("mean", "all");
  const auto add = [&](const char* table, std::initializer_list<std::pair<const char*, Value>> entries) {
    Value settings = defaults[table];
    for (const auto& [key, value] : entries) settings.set(key, value);
    defaults.set(table, settings);
  };
  add("recruitment", {{"sd", "all"}, {"year_correlation", true}});
  add("fishing", {{"first_age", stock.catches().ages().first},
                  {"mean", "all"},
                  {"fields", "all"},
                  {"age_correlation", true},
                  {"year_correlation", true}});
  add("process", {{"sd", "all"}, {"age_correlation", false}, {"year_correlation", false}, {"carry_last", false}});
  add("composition", {{"sd", "all"}, {"age_correlation", false}, {"year_correlation", false}});
  add("landings", {{"sd", 0.02}});
  add("indices", {{"catchability", "each"}, {"cv", "all"}, {"age_correlation", true}, {"allow_negative", false}});
  defaults.locate({study.where().file});
  return defaults;
}

/// A list of groups is of ages, or with `plain_is_years` of years. A table crosses groups of both.
class BlockReader {
 public:
  Blocks read(const Value& setting, Span years, Span ages, bool plain_is_years = false) {
    Value all = "all";
    all.locate(setting.where());
    if (setting.is_table()) setting.allow({"ages", "years"});
    const auto part = [&](const char* key, bool is_plain) -> const Value& {
      if (!setting.is_table()) return is_plain ? setting : all;
      return setting[key] ? setting[key] : all;
    };
    // Groups may name ages and years that the data lack, so that one setting can serve several fleets and year cuts.
    Blocks blocks{ages_.read(part("ages", !plain_is_years), {0, 999}),
                  GroupReader().read(part("years", plain_is_years), kAnyYear)};
    for (const auto& [keys, span] : {std::pair(&blocks.ages, ages), std::pair(&blocks.years, years)}) {
      Keys within(span, setting.where());
      for (const int member : span) {
        if ((*keys)(member) == kNone)
          refuse(setting.where(), "{} is in no group of '{}'. Add it to one.", member, setting.key());
        within.set(member, (*keys)(member));
      }
      *keys = within;
    }
    return blocks;
  }

 private:
  GroupReader ages_;
};

CorrelationSetting read_correlation(const Value& setting) {
  if (setting.is_numeric()) return {false, setting.number(-0.999, 0.999), setting.where()};
  if (setting.kind() != Value::Kind::kFlag)
    setting.expected("true to estimate it, false for none, or a number to fix it");
  return {setting.flag(), 0.0, setting.where()};
}

FieldSetting read_field(const Value& table, const Value& sd, Span years, Span ages) {
  return {BlockReader().read(sd, years, ages), read_correlation(table["age_correlation"]),
          read_correlation(table["year_correlation"])};
}

void read_fishing(Setup& setup, const Value& fishing, io::Inputs& inputs) {
  fishing.allow({"first_age", "mean", "pattern", "fields", "sd", "age_correlation", "year_correlation", "fbar"});
  const Stock& stock = setup.stock;
  if (stock.catches().ages().last != stock.ages.last) {
    refuse(stock.catches().values.where,
           "the catch stops at age {}, but the stock at {}. Cut the study's ages to the catch's.",
           stock.catches().ages().last, stock.ages.last);
  }
  setup.fished_ages = {fishing["first_age"].whole(stock.catches().ages().first, stock.ages.last - 1), stock.ages.last};
  setup.f_mean = BlockReader().read(fishing["mean"], setup.fished_years, setup.fished_ages);
  const Keys fields = BlockReader().read(fishing["fields"], setup.fished_years, setup.fished_ages).ages;
  for (const int age : setup.fished_ages) {
    if (fields(age) != fields(age - 1)) setup.f_fields.push_back({age, age});
    setup.f_fields.back().last = age;
  }
  setup.fishing =
      read_field(fishing, fishing["sd"] ? fishing["sd"] : fishing["fields"], setup.fished_years, setup.fished_ages);
  if (const Value& pattern = fishing["pattern"]) {
    setup.f_pattern = restrict_table(read_table(pattern, setup.fished_years, setup.fished_ages, inputs),
                                     setup.fished_years, setup.fished_ages, "the pattern of F");
    require_values(*setup.f_pattern, 1e-9, 1e9, "the pattern of F");
    inputs.use(*setup.f_pattern, "the pattern of F");
  }
  setup.fbar = fishing["fbar"] ? fishing["fbar"].span() : setup.fished_ages;
  if (!setup.fished_ages.covers(setup.fbar))
    fishing["fbar"].expected("within the fished ages, " + setup.fished_ages.text());
}

void read_process(Setup& setup, const Value& process) {
  process.allow({"sd", "age_correlation", "year_correlation", "carry_last"});
  const Span years{setup.stock.years.first + 1, setup.stock.years.last};
  const Span ages{setup.stock.ages.first + 1, setup.stock.ages.last};
  setup.has_process_error = !process["sd"].is_text() || !io::same_word(process["sd"].text(), "none");
  setup.process = read_field(process, setup.has_process_error ? process["sd"] : Value("all"), years, ages);
  setup.carries_last_error = process["carry_last"].flag();
  for (const CorrelationSetting* correlation : {&setup.process.by_age, &setup.process.by_year}) {
    if (!setup.has_process_error && (correlation->estimated || correlation->value != 0.0)) {
      refuse(correlation->where, "there is no process error, so it has no correlation. Set this to false.");
    }
  }
}

void read_surveys(Setup& setup, const Value& study, const Value& indices) {
  indices.allow({"catchability", "cv", "age_correlation", "allow_negative"});
  fleet_settings(study, kCatchFleet).allow({});
  BlockReader catchabilities;
  BlockReader cvs;
  setup.surveys.resize(1);
  for (const Fleet& fleet : std::span(setup.stock.fleets).subspan(1)) {
    const Value& own = fleet_settings(study, fleet.name);
    std::vector<std::string> keys = fleet_data_keys();
    keys.insert(keys.end(), {"catchability", "cv", "age_correlation"});
    own.allow(keys);
    if (fleet.aggregate)
      refuse(fleet.values.where, "'{}' has no ages, but this model takes only indices at age. Remove it.", fleet.name);
    const auto setting = [&](const char* key) -> const Value& { return own[key] ? own[key] : indices[key]; };
    setup.surveys.push_back({catchabilities.read(setting("catchability"), setup.stock.years, fleet.ages()),
                             cvs.read(setting("cv"), setup.stock.years, fleet.ages()),
                             read_correlation(setting("age_correlation"))});
  }
}

int pair_fleet(const Stock& stock, const Value& name) {
  std::vector<std::string> names;
  for (int i = 1; i < std::ssize(stock.fleets); ++i) {
    if (io::fold(stock.fleets[i].name) == io::fold(name.text())) return i;
    names.push_back(stock.fleets[i].name);
  }
  refuse(name.where(), "no survey in use is named '{}'. {}", name.text(), io::suggest(name.text(), names));
}

Pair read_pair(const Value& entry, const Setup& setup, io::Inputs& inputs) {
  const Stock& stock = setup.stock;
  const Value& fleets = entry.require("fleets");
  if (fleets.items().size() != 2) fleets.expected("the names of two surveys");
  Pair pair{entry.key(), pair_fleet(stock, fleets.items()[0]), pair_fleet(stock, fleets.items()[1])};
  if (pair.first == pair.second) fleets.expected("two different surveys");
  if (entry["ratio"] && (entry["first"] || entry["second"]))
    entry["ratio"].expected("left out when 'first' and 'second' are given");
  const AgeTable first =
      read_table(entry["ratio"] ? entry["ratio"] : entry.require("first"), {}, {}, inputs, pair.name);
  const Span years = first.years().overlap(stock.years);
  const Span shared = first.ages().overlap(stock.fleets[pair.first].ages()).overlap(stock.fleets[pair.second].ages());
  const Span ages = entry["ages"] ? entry["ages"].span() : shared;
  if (years.empty() || shared.empty())
    refuse(first.where, "'{}' has no years and ages that its surveys' catchabilities cover. Check it.", pair.name);
  if (!shared.covers(ages)) entry["ages"].expected("within " + shared.text());
  pair.ratio = restrict_table(first, years, ages, pair.name);
  const AgeTable second =
      entry["ratio"] ? AgeTable(years, ages, 1.0, entry.where())
                     : restrict_table(read_table(entry.require("second"), {}, {}, inputs), years, ages, pair.name);
  for (const int year : years) {
    for (const int age : ages) {
      double& ratio = pair.ratio(year, age);
      ratio = ratio > 0.0 && second(year, age) > 0.0 ? ratio / second(year, age) : io::kMissing;
    }
  }
  for (const AgeTable& table : {restrict_table(first, years, ages, pair.name), second}) {
    inputs.use(table, "'" + pair.name + "'", [&](int year, int age) {
      return std::isnan(pair.ratio(year, age)) ? "the pair has a zero or a missing value" : "";
    });
  }
  pair.heavy_tailed = entry["distribution"] && entry["distribution"].choice({"normal", "t3"}) == 1;
  pair.where = entry.where();
  return pair;
}

AgeTable read_by_year(const Value& setting, Span years, io::Inputs& inputs) {
  const AgeTable table = read_table(setting, years, {0, 0}, inputs, kLandingsFleet);
  if (table.ages().count() > 1) refuse(table.where, "'{}' has ages. Give one value a year.", setting.key());
  return restrict_table(table, years.empty() ? table.years() : years, table.ages().empty() ? Span{0, 0} : table.ages(),
                        setting.key());
}

}  // namespace

Setup read_setup(const Value& study, io::Inputs& inputs, Value& in_force) {
  study.allow({"data", "fleets", "landings", "recruitment", "fishing", "process", "composition", "indices", "pairs",
               "series", "start", "fixed"});
  Setup setup;
  const Value& landings = study.require("landings");
  landings.allow({"reported", "lower", "upper", "sd"});
  const Value& cut = study.require("data")["years"];
  setup.landings = read_by_year(landings.require("reported"), {}, inputs);
  const Span landed = cut ? setup.landings.years().overlap(cut.span()) : setup.landings.years();
  if (landed.empty() || setup.landings.ages().first != 0)
    landings["reported"].expected("a CSV file with a value for each year");
  setup.landings = restrict_table(setup.landings, landed, {0, 0}, "the landings");
  setup.lower = read_by_year(landings.require("lower"), landed, inputs);
  setup.upper = read_by_year(landings.require("upper"), landed, inputs);

  const Value& first_fished = study["fishing"]["first_age"];
  setup.stock = read_stock(study, inputs,
                           {.year_after_catch = true,
                            .catch_years = landed,
                            .first_fished_age = first_fished ? first_fished.whole(0, 999) : kNone,
                            .signed_values = true});
  std::erase_if(setup.stock.fleets, [](const Fleet& fleet) { return !fleet.used; });
  const Stock& stock = setup.stock;
  setup.fished_years = {stock.years.first, stock.years.last - 1};
  in_force = default_settings(stock, study);
  Value stated;
  for (const Value& table : in_force.entries()) {
    if (study[table.key()]) stated.set(table.key(), study[table.key()]);
  }
  in_force.merge(stated);

  setup.landings_sd = in_force["landings"]["sd"].positive();
  const Value& recruitment = in_force["recruitment"];
  recruitment.allow({"mean", "sd", "year_correlation"});
  const Span youngest{stock.ages.first, stock.ages.first};
  setup.recruitment_mean = BlockReader().read(recruitment["mean"], stock.years, youngest, true);
  setup.recruitment = {BlockReader().read(recruitment["sd"], stock.years, youngest, true),
                       {},
                       read_correlation(recruitment["year_correlation"])};
  read_fishing(setup, in_force["fishing"], inputs);
  read_process(setup, in_force["process"]);
  const Value& composition = in_force["composition"];
  composition.allow({"sd", "age_correlation", "year_correlation", "zero"});
  setup.composition =
      read_field(composition, composition["sd"], setup.fished_years, {setup.fished_ages.first, stock.ages.last - 1});
  if (composition["zero"]) setup.zero_catch = composition["zero"].positive();
  read_surveys(setup, study, in_force["indices"]);
  for (const Value& entry : study["pairs"].entries()) {
    entry.allow({"fleets", "first", "second", "ratio", "ages", "distribution", "use"});
    if (entry["use"].flag_or(true)) {
      setup.pairs.push_back(read_pair(entry, setup, inputs));
    } else {
      ignore_all_but_use(entry);
    }
  }
  study["series"].allow({"ssb_relative_to", "mean_f", "weighted_f"});
  if (const Value& year = study["series"]["ssb_relative_to"])
    setup.reference_year = year.whole(stock.years.first, stock.years.last);
  check_data(setup, in_force["indices"]["allow_negative"].flag(), inputs);
  return setup;
}

}  // namespace shoal::models::censored
