#include <algorithm>
#include <vector>

#include "models/censored/setup.hpp"
#include "models/common/longer_stock.hpp"

namespace shoal::models::censored {

Setup longer_setup(const Setup& setup, const FutureData& data) {
  Setup longer = setup;
  std::vector<int> copied;
  longer.stock = longer_stock(setup.stock, data, copied);
  int last_fished = std::max(data.last_catch_year, setup.fished_years.last);
  for (const Fleet& fleet : longer.stock.fleets)
    last_fished = std::max(last_fished, fleet.years().last - (fleet.timing(fleet.years().last) > 0.0 ? 0 : 1));
  lengthen_biology(longer.stock, last_fished + 1, data.last_catch_year, data.averaged_years);
  longer.fished_years.last = last_fished;

  const auto carry_on = [](AgeTable& table, int last) {
    if (!table.years().empty())
      table = longer_table(table, last, [&](int, int age) { return mean_over(table, {last, last}, age); });
  };
  for (AgeTable* table : {&longer.landings, &longer.lower, &longer.upper}) carry_on(*table, data.last_catch_year);
  if (longer.f_pattern) carry_on(*longer.f_pattern, last_fished);

  for (Blocks* blocks : {&longer.recruitment_mean, &longer.recruitment.sd})
    blocks->years = carried_on(blocks->years, last_fished + 1);
  longer.process.sd.years =
      carried_on(setup.process.sd.years, setup.process.sd.years.span().last + last_fished - setup.fished_years.last);
  for (Blocks* blocks : {&longer.f_mean, &longer.fishing.sd, &longer.composition.sd})
    blocks->years = carried_on(blocks->years, last_fished);
  for (const int like : copied) longer.surveys.push_back(setup.surveys[like]);
  for (const auto member : {&SurveySetting::catchability, &SurveySetting::cv}) {
    std::vector<const Keys*> earlier;
    for (std::size_t i = 1; i < longer.surveys.size(); ++i) {
      Blocks& blocks = longer.surveys[i].*member;
      const Span years = longer.stock.fleets[i].years();
      if (i >= setup.surveys.size()) {
        blocks = {with_new_keys(blocks.ages, earlier), Keys(years, blocks.years.where)};
        for (const int year : years) blocks.years.set(year, 0);
      }
      blocks.years = carried_on(blocks.years, years.last);
      earlier.push_back(&blocks.ages);
    }
  }
  return longer;
}

}  // namespace shoal::models::censored
