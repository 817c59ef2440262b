#include "models/vpa/setup.hpp"

#include <algorithm>
#include <string>

#include <fmt/format.h>

#include "io/text.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models::vpa {
namespace {

using io::Value;

void read_oldest_f(const Value& setting, Setup& setup) {
  const Span younger{setup.stock.ages.first, setup.stock.ages.last - 2};
  const auto ages_in = [&](const Value& entry) {
    if (!younger.covers(entry.span())) entry.expected("ages within " + younger.text());
    return entry.span();
  };
  if (!setting.is_table()) {
    setup.oldest_f[setup.stock.years.first] = ages_in(setting);
    return;
  }
  int next = setup.stock.years.first;
  for (const Value& entry : setting.entries()) {
    const std::vector<int> years = parse_members(entry.key(), {0, 9999}, entry);
    if (setup.oldest_f.empty() ? years.front() > next : years.front() != next)
      refuse(entry.where(), "this period starts in {}, but {} comes next. Let the periods follow each other.",
             years.front(), next);
    setup.oldest_f[years.front()] = ages_in(entry);
    next = years.back() + 1;
  }
  if (next < setup.stock.years.last)
    refuse(setting.where(), "'oldest_f' has no period for {}. End the last one with a plus sign.", next);
}

void read_mortality(const Value& table, Setup& setup) {
  const Stock& stock = setup.stock;
  setup.m_groups = GroupReader().read(table["m_groups"], stock.ages);
  renumber({&setup.m_groups});
  for (const char* key : {"m_walk_sd", "m_prior_sd"}) {
    if (!setup.m_groups.any() && table[key]) table[key].expected("left out when there are no 'm_groups'");
  }
  if (table["m_prior_sd"]) setup.m_prior_sd = table["m_prior_sd"].positive();
  setup.walk_sds = table["m_walk_sd"] ? table["m_walk_sd"].numbers(setup.m_groups.count())
                                      : std::vector(setup.m_groups.count(), 0.05);
  if (std::any_of(setup.walk_sds.begin(), setup.walk_sds.end(), [](double sd) { return sd < 0.0; }))
    table["m_walk_sd"].expected("0 or more");

  const AgeTable& m = stock.natural_mortality;
  require_values(m, 1e-6, 20.0, "natural mortality in a VPA");
  const int oldest = stock.ages.last;
  std::map<int, double> means;
  for (const int year : setup.fished_years()) {
    for (const int age : stock.ages) {
      if (setup.m_groups(age) == kNone ||
          means.try_emplace(setup.m_groups(age), m(year, age)).first->second == m(year, age))
        continue;
      refuse(m.location(year, age),
             "M at age {} in {} differs from the rest of its group. It is the prior mean of the first year's M, so "
             "give each group one value.",
             age, year);
    }
    if (setup.plus_group == PlusGroup::kRatio &&
        (setup.m_groups(oldest) != setup.m_groups(oldest - 1) || m(year, oldest) != m(year, oldest - 1))) {
      refuse(table["plus_group"].where(), "with \"ratio\", ages {} and {} must have the same M. Put them in one group.",
             oldest - 1, oldest);
    }
  }
}

/// Gives the stock the year after its last catch, and no later one.
void check_catches(Setup& setup, io::Inputs& inputs) {
  Stock& stock = setup.stock;
  const AgeTable& catches = stock.catches().values;
  if (catches.ages() != stock.ages || stock.ages.count() < 3) {
    refuse(catches.where,
           "a VPA needs the catch at all of the stock's ages, and three or more. The catch has {}, and the stock {}.",
           catches.ages().text(), stock.ages.text());
  }
  require_values(catches, 0.0, HUGE_VAL, "the catch of a VPA");
  require_values(stock.catch_weight, 0.0, 1e9, "catch weight");
  account_for_tuned_stock(setup, inputs);

  std::vector<int> zeros;
  for (const int year : catches.years()) {
    if (catches(year, stock.ages.last) == 0.0 || catches(year, stock.ages.last - 1) == 0.0) zeros.push_back(year);
  }
  if (!zeros.empty())
    inputs.warn({catches.where.file},
                fmt::format("a zero catch at the two oldest ages would empty a cohort, so it is taken as {} in {}.",
                            setup.zero_catch, io::describe_runs(zeros)));
}

}  // namespace

Setup read_setup(const Value& study, io::Inputs& inputs, Value& in_force) {
  study.allow({"data", "fleets", "vpa", "series", "start", "fixed"});
  study["series"].allow({"mean_f", "weighted_f"});
  study["vpa"].allow({"mode", "plus_group", "oldest_f", "m_groups", "m_walk_sd", "m_prior_sd", "zero_catch", "fbar"});
  Setup setup{{read_stock(study, inputs)}};
  std::erase_if(setup.stock.fleets, [](const Fleet& fleet) { return !fleet.used; });
  const Span ages = setup.stock.ages;
  if (setup.stock.fleets.size() < 2)
    refuse(study["data"].where(), "there is no survey to tune the VPA to. Add one under [fleets].");

  Value table;
  table.set("mode", "standard");
  table.set("plus_group", "first");
  table.set("m_groups", "none");
  table.set("zero_catch", setup.zero_catch);
  table.set("fbar", Span{(ages.first + ages.last) / 2, ages.last});
  table.locate({study.where().file});
  table.merge(study["vpa"]);
  setup.published = table["mode"].choice({"standard", "published"}) == 1;
  setup.plus_group = table["plus_group"].choice_or(PlusGroup::kFirst, {"first", "ratio"});
  setup.zero_catch = table["zero_catch"].positive();
  setup.fbar = table["fbar"].span();
  if (!ages.covers(setup.fbar)) table["fbar"].expected("within the ages " + ages.text());
  check_catches(setup, inputs);

  if (setup.plus_group == PlusGroup::kFirst) {
    if (!table["oldest_f"]) table.set("oldest_f", Span{std::max(ages.first, ages.last - 3), ages.last - 2});
    read_oldest_f(table["oldest_f"], setup);
  } else if (table["oldest_f"]) {
    table["oldest_f"].expected("left out when the plus group is \"ratio\"");
  }
  if (setup.published) {
    if (setup.oldest_f.size() != 2)
      table["mode"].expected("\"standard\", unless the plus group is \"first\" and 'oldest_f' has two periods");
    inputs.warn(table["mode"].where(),
                fmt::format("the published mode is our inference from the paper's printed numbers. It does not "
                            "conserve the catch at age {}, so use it only to reproduce the paper.",
                            ages.last - 1));
  }
  read_mortality(table, setup);
  if (setup.m_groups.any()) {
    table.set("m_walk_sd", setup.walk_sds);
    table.set("m_prior_sd", setup.m_prior_sd);
  }
  in_force.set("vpa", table);
  read_surveys(study, setup, inputs, in_force);
  return setup;
}

}  // namespace shoal::models::vpa
