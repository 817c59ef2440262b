// Wang and Irvine's triggers for a review. Each is on the median of a survey's last three years.
#include <algorithm>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "io/text.hpp"
#include "models/ages/age_future.hpp"
#include "models/common/longer_stock.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models {
namespace {

Expr median_over(Span years, const std::function<Expr(int)>& value_in) {
  const Expr a = value_in(years.first);
  const Expr b = value_in(years.first + 1);
  return max(min(a, b), min(max(a, b), value_in(years.last)));
}

}  // namespace

std::vector<Trigger> AgeFuture::triggers(const io::Value& settings, io::Inputs& inputs,
                                         std::span<const FishedYear> years) const {
  settings.allow({"fleet", "file"});
  std::vector<std::string> names;
  for (const Fleet& one : assumed_.stock.fleets) names.push_back(one.name);
  const Fleet& fleet = assumed_.stock.fleets[settings.require("fleet").choice(names)];
  for (const int age : fleet.ages()) {
    if (!advice_.catchabilities.contains({fleet.name, age}))
      settings["fleet"].expected("a survey with a catchability at each age");
  }
  const AgeTable survey = settings["file"] ? read_table(settings["file"], {}, {}, inputs, fleet.name) : fleet.all_ages;
  const Span last_three{survey.years().last - 2, survey.years().last};
  const Span known{assumed_.stock.years.first, first_year + static_cast<int>(years.size()) - 1};
  if (!survey.years().covers(last_three) || !known.covers(last_three) || !survey.ages().covers(fleet.ages())) {
    refuse(
        survey.where,
        "the triggers need the survey at ages {} in three years running, within {}. Complete it, or project further.",
        fleet.ages().text(), known.text());
  }
  require_values(restrict_table(survey, last_three, survey.ages(), fleet.name), 0.0, HUGE_VAL,
                 "the survey of the triggers");
  inputs.use(restrict_table(survey, last_three, survey.ages(), fleet.name), "the survey of the triggers");

  const double timing = fleet.timing(fleet.years().last);
  const auto alive = [&](int year, int age) {
    if (year < first_year) return context_.drawn(exp(model_.population.log_alive(year, age, timing)));
    const FishedYear& fished = years[year - first_year];
    const int i = age - ages.first;
    return Cohort<Expr>{{fished.numbers[i]}, fished.fishing[i], fished.natural_mortality[i]}.alive(timing).count();
  };
  const auto q = [&](int age) { return context_.estimated(advice_.catchabilities.at({fleet.name, age})); };
  const Span young = fleet.ages().overlap({ages.first, ages.last - 1});
  const auto biomass = [&](const std::function<Expr(int, int)>& numbers) {
    return median_over(last_three, [&](int year) {
      Expr total;
      for (const int age : young)
        total += numbers(year, age) * known_value(assumed_.stock, kStockWeight, year, age)
                                          .value_or(context_.estimated(assumed_.mean(kStockWeight, age)).number());
      return total;
    });
  };
  std::vector<Trigger> found{{"biomass at ages " + young.text(),
                              biomass([&](int year, int age) { return survey(year, age) / q(age); }).number(),
                              biomass(alive)}};

  const Span old{ages.last, survey.ages().last};
  if (old.empty()) return found;
  double scarcest = HUGE_VAL;
  for (const int age : old)
    scarcest = std::min(scarcest, median_over(last_three, [&](int year) { return survey(year, age); }).number());
  found.insert(found.begin(), {"fish at each of ages " + old.text(), scarcest});
  const Expr seen = median_over(last_three, [&](int year) {
    double total = 0.0;
    for (const int age : old) total += survey(year, age);
    return total / q(fleet.ages().last);
  });
  found.push_back({fmt::format("numbers at ages {}+", old.first), seen.number(),
                   median_over(last_three, [&](int year) { return alive(year, ages.last); })});
  return found;
}

}  // namespace shoal::models
