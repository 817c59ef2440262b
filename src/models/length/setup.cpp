#include "models/length/setup.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "io/toml.hpp"
#include "models/common/fleets.hpp"

namespace shoal::models::length {
namespace {

using io::Value;

constexpr const char* kLengthDefaults = R"(
[mortality]
log_sd = 0.05
walk_sd = 0
equilibrium = "first"
[recruitment]
sd = 1
steepness_beta = [28, 10]
b0_weight = 1
[lengths]
min_fish = 700
min_proportion = 0.001
weigh_by_size = false)";

void read_fitting(const Value& own, Fleet& fleet) {
  for (const auto& [name, how] : {std::pair<std::string, Concentration*>("index", &fleet.index_fit),
                                  {"length", &fleet.length_fit},
                                  {"share", &fleet.share_fit}}) {
    if (own[name + "_weight"]) how->weight = own[name + "_weight"].number(0.0, 1e6);
    if (own[name + "_sd"] && name != "length") how->fixed_sd = own[name + "_sd"].positive();
  }
  if (const Value& sd = own["length_sd"])
    fleet.length_sds = {positive_by_sex(sd)[kMale], positive_by_sex(sd)[kFemale], positive_by_sex(sd)[kFemale]};
  fleet.counts_numbers = counts_numbers(own, false);
  if (own["catchability"]) fleet.catchability = own["catchability"].positive();
  if (own["q_walk_sd"]) fleet.q_walk_sd = own["q_walk_sd"].number(0.0, 2.0);
  if (own["q_walk_sd"] || own["q_walk_from"]) fleet.q_walk_from = own.require("q_walk_from").whole(0, 9999);
}

Fleet read_fleet(const Value& own) {
  std::vector<std::string> keys{"use", "index", "catchability", "q_walk_from", "q_walk_sd", "index_sd", "index_weight"};
  if (own["of"]) {
    keys.emplace_back("of");
  } else {
    keys.insert(keys.end(), {"timing", "selectivity", "selectivity_sd", "selectivity_walk_sd", "allocation",
                             "female_share", "length_sd", "length_weight", "share_sd", "share_weight"});
  }
  own.allow(keys);
  Fleet fleet{own.key(), own.where()};
  read_fitting(own, fleet);
  for (const Value& part : own["of"].entries()) fleet.parts[part.key()] = part.positive();
  if (own["of"] && fleet.parts.empty()) own["of"].expected("a table of fleets and their weights");
  if (own["of"]) return fleet;
  fleet.timing = own.require("timing").number(0.0, 1.0);
  fleet.selectivity = read_selectivity(own.require("selectivity"));
  if (own["selectivity_sd"]) fleet.selectivity_sd = own["selectivity_sd"].positive();
  if (own["selectivity_walk_sd"]) fleet.selectivity_walk_sd = own["selectivity_walk_sd"].number(0.0, 2.0);
  fleet.allocation = own["allocation"] ? own["allocation"].number(0.0, 1e12) : io::kMissing;
  return fleet;
}

template <class Item>
void keep_within(std::map<int, Item>& by_year, Span years) {
  std::erase_if(by_year, [&](const auto& entry) { return !years.contains(entry.first); });
}

void cut_to(Span years, Fleet& fleet) {
  keep_within(fleet.catches, years);
  keep_within(fleet.indices, years);
  keep_within(fleet.samples, years);
}

Span years_of(const Value& data, std::vector<Fleet>& fleets) {
  Span caught;
  for (const Fleet& fleet : fleets) {
    if (!fleet.catches.empty()) caught = caught.hull({fleet.catches.begin()->first, fleet.catches.rbegin()->first});
  }
  if (caught.empty()) data["catch"].expected("a file with the catch of a fleet that is in use");
  const Span years = data["years"] ? data["years"].span() : caught;
  if (years.last > caught.last || years.count() < 5)
    refuse(data.where(), "the years are {}, and the catch has {}. Give five or more, and none after the last catch.",
           years.text(), caught.text());
  for (Fleet& fleet : fleets) {
    const std::size_t whole = fleet.indices.size() + fleet.samples.size();
    cut_to(years, fleet);
    if (!data["years"] && fleet.indices.size() + fleet.samples.size() < whole)
      refuse(fleet.where, "'{}' has data outside the years of the catch, {}. Give 'years' in [data].", fleet.name,
             years.text());
  }
  return io::checked_years(years.first, years.last, data.where());
}

/// By default, the shares of the last ten years' catch.
void share_out_catch(Setup& setup) {
  const bool stated =
      std::any_of(setup.fleets.begin(), setup.fleets.end(), [](const Fleet& fleet) { return fleet.allocation > 0.0; });
  double total = 0.0;
  for (Fleet& fleet : setup.fleets) {
    if (stated && std::isnan(fleet.allocation) && !fleet.catches.empty())
      refuse(fleet.where, "'{}' has catch but no 'allocation', which other fleets have. Add it, or 0.", fleet.name);
    if (std::isnan(fleet.allocation)) fleet.allocation = 0.0;
    for (const auto& [year, caught] : fleet.catches)
      fleet.allocation += !stated && year > setup.years.last - 10 ? caught : 0.0;
    total += fleet.allocation;
  }
  if (!(total > 0.0))
    refuse(setup.fleets[0].where,
           "there is no catch in the last ten years to share out by. Give the fisheries an 'allocation'.");
  for (Fleet& fleet : setup.fleets) fleet.allocation /= total;
}

void check_fleets(const Setup& setup) {
  constexpr std::size_t kFewestIndices = 3;
  for (const Fleet& fleet : setup.fleets) {
    if (fleet.catches.empty() && fleet.indices.empty() && fleet.samples.empty())
      refuse(fleet.where, "'{}' has no data in {}. Give it some, or use = false.", fleet.name, setup.years.text());
    if (!fleet.indices.empty() && fleet.indices.size() < kFewestIndices && !fleet.index_fit.fixed_sd) {
      refuse(fleet.where, "'{}' has only {} indices, too few to estimate their sd. Give it an 'index_sd'.", fleet.name,
             fleet.indices.size());
    }
    if (!fleet.parts.empty() && !(fleet.catches.empty() && fleet.samples.empty()))
      refuse(fleet.where, "'{}' is a mean of other fleets, so it can have only an index. Remove its other data.",
             fleet.name);
    for (const auto& [name, weight] : fleet.parts) {
      const int part = setup.fleet_named(name);
      if (part < 0 || !setup.fleets[part].parts.empty())
        refuse(fleet.where, "'{}' is a mean of '{}', which is not a fleet in use with a selectivity. Correct 'of'.",
               fleet.name, name);
    }
  }
}

}  // namespace

int Setup::fleet_named(const std::string& name) const {
  const auto found = std::find_if(fleets.begin(), fleets.end(), [&](const Fleet& one) { return one.name == name; });
  return found == fleets.end() ? kNone : static_cast<int>(found - fleets.begin());
}

void Setup::put_in_order() {
  std::stable_sort(fleets.begin(), fleets.end(), [](const Fleet& a, const Fleet& b) {
    return std::pair(!a.parts.empty(), a.timing) < std::pair(!b.parts.empty(), b.timing);
  });
}

std::vector<double> read_selectivity(const Value& setting) {
  const std::vector<double> lengths = setting.numbers(setting.items().size() > 2 ? 4 : 2);
  if (lengths[0] <= 0.0 || std::adjacent_find(lengths.begin(), lengths.end(), std::greater_equal()) != lengths.end()) {
    setting.expected("increasing lengths: [L50, L95], or for a dome [L50, L95, descending L95, descending L50]");
  }
  return lengths;
}

bool counts_numbers(const Value& fleet, bool otherwise) {
  return fleet["index"] ? fleet["index"].choice({"biomass", "numbers"}) == 1 : otherwise;
}

Setup read_setup(const Value& study, io::Inputs& inputs, Value& in_force) {
  study.allow({"data", "biology", "mortality", "recruitment", "lengths", "fleets", "start", "fixed"});
  const Value& data = study.require("data");
  data.allow({"catch", "indices", "lengths", "samples", "female_shares", "years", "ages", "bins"});
  study.require("biology").allow({"linf", "l1", "k", "cv", "growth_fit", "weight_c1", "weight_c2", "maturity"});
  study.require("mortality").allow({"median", "log_sd", "walk_sd", "equilibrium"});
  study["recruitment"].allow({"sd", "years", "steepness_beta", "b0_weight"});
  study["lengths"].allow({"min_fish", "min_proportion", "weigh_by_size"});
  in_force = io::with_defaults(kLengthDefaults, study);

  std::vector<Fleet> fleets;
  if (study.require("fleets").entries().size() > io::kMaxFleets)
    refuse(study["fleets"].where(), "there are more than {} fleets, the limit.", io::kMaxFleets);
  for (const Value& own : study["fleets"].entries()) {
    if (own["use"].flag_or(true)) {
      fleets.push_back(read_fleet(own));
    } else {
      ignore_all_but_use(own);
    }
  }
  const Value lengths = in_force["lengths"];
  const SampleRules rules{.min_fish = lengths["min_fish"].number(0.0, 1e9),
                          .min_proportion = lengths["min_proportion"].number(0.0, 0.4),
                          .weigh_by_size = lengths["weigh_by_size"].flag()};
  std::vector<double> midpoints = read_data(data, study["fleets"], rules, fleets, inputs);
  const Span years = years_of(data, fleets);
  Value biology = study["biology"];
  Setup setup{
      years, {biology, std::move(midpoints), data.require("ages").whole(2, io::kMaxAges), inputs}, std::move(fleets)};
  in_force.set("biology", biology);
  setup.min_proportion = rules.min_proportion;
  setup.weighs_samples = rules.weigh_by_size;
  setup.put_in_order();
  check_fleets(setup);
  share_out_catch(setup);

  const Value& mortality = in_force["mortality"];
  setup.m_medians = positive_by_sex(mortality.require("median"));
  setup.m_log_sd = mortality["log_sd"].positive();
  setup.m_walk_sd = mortality["walk_sd"].number(0.0, 2.0);
  setup.equilibrium_at_mean_m = mortality["equilibrium"].choice({"first", "mean"}) == 1;
  const Value& recruitment = in_force["recruitment"];
  setup.recruitment_sd = recruitment["sd"].positive();
  setup.steepness_beta = recruitment["steepness_beta"].numbers(2);
  if (std::min(setup.steepness_beta[0], setup.steepness_beta[1]) < 1.0)
    recruitment["steepness_beta"].expected("two numbers of 1 or more");
  setup.b0_weight = recruitment["b0_weight"].number(0.0, 1e6);
  setup.deviation_years = Span{years.first + 1, years.last}.overlap(recruitment["years"] ? recruitment["years"].span()
                                                                                         : Span{0, years.last - 1});
  return setup;
}

Setup shorter_setup(Setup setup, int years, bool same_year) {
  const auto peel = [&](auto& by_year) {
    if (!same_year && !by_year.empty()) keep_within(by_year, {0, by_year.rbegin()->first - years});
  };
  setup.years.last -= years;
  setup.deviation_years.last -= years;
  for (Fleet& fleet : setup.fleets) {
    peel(fleet.indices);
    peel(fleet.samples);
    cut_to(setup.years, fleet);
    if (fleet.indices.size() < 3 && !fleet.index_fit.fixed_sd) fleet.indices.clear();
  }
  return setup;
}

Setup longer_setup(const Setup& setup, const FutureData& data) {
  constexpr double kLeastSdOfNewSurvey = 0.01;
  Setup longer = setup;
  longer.years.last = data.last_catch_year;
  longer.deviation_years.last += longer.years.last - setup.years.last;
  for (Fleet& fleet : longer.fleets) {
    for (const int year :
         fleet.allocation > 0.0 || !fleet.catches.empty() ? Span{setup.years.last + 1, longer.years.last} : Span{})
      fleet.catches[year] = 1e-9;
  }
  for (const FutureSurvey& survey : data.surveys) {
    if (setup.fleet_named(survey.like) == kNone || survey.years.empty()) continue;
    const Fleet& like = setup.fleets[setup.fleet_named(survey.like)];
    if (survey.is_new()) {
      const io::Value& own = survey.settings;
      longer.fleets.push_back(
          {.name = survey.name,
           .where = own.where(),
           .timing = like.timing,
           .selectivity = own["selectivity"] ? read_selectivity(own["selectivity"]) : like.selectivity,
           .selectivity_sd = like.selectivity_sd,
           .parts = like.parts,
           .counts_numbers = counts_numbers(own, like.counts_numbers)});
      // Its first three years can often be fitted exactly, and the study has no place to fix its sd.
      longer.fleets.back().index_fit.least_sd = kLeastSdOfNewSurvey;
    }
    Fleet& fleet = survey.is_new() ? longer.fleets.back() : longer.fleets[setup.fleet_named(survey.like)];
    for (const int year : survey.years) {
      if (!like.indices.empty()) fleet.indices[year] = like.indices.rbegin()->second;
      if (!like.samples.empty()) fleet.samples[year] = like.samples.rbegin()->second;
    }
    cut_to(longer.years, fleet);
    if (fleet.indices.size() < 3 && !fleet.index_fit.fixed_sd) fleet.indices.clear();
  }
  longer.put_in_order();
  return longer;
}

}  // namespace shoal::models::length
