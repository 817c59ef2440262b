#include "models/common/plus_group.hpp"

#include <algorithm>
#include <cmath>

#include "models/common/table_source.hpp"

namespace shoal::models {
namespace {

/// Notes that the values of `age` in `whole`, with any that were merged into them, are now part of `cut`'s last age.
void note_pooled(AgeTable& cut, const AgeTable& whole, int year, int age) {
  cut.pooled.push_back({year, cut.ages().last, whole.places(year, age)});
  for (const AgeTable::Pooled& part : whole.pooled) {
    if (part.year == year && part.age == age) cut.pooled.push_back({year, cut.ages().last, part.place});
  }
}

}  // namespace

AgeTable cut_numbers(const AgeTable& whole, Span ages, bool pool, bool signed_values) {
  AgeTable cut = restrict_table(whole, whole.years(), ages, {});
  const auto is_missing = [&](int year, int age) {
    return signed_values ? std::isnan(whole(year, age)) : !(whole(year, age) >= 0.0);
  };
  for (int age = ages.last; pool && age <= whole.ages().last; ++age) {
    bool is_recorded = age == ages.last;
    for (const int year : whole.years()) is_recorded = is_recorded || !is_missing(year, age);
    for (const int year : is_recorded ? whole.years() : Span{}) {
      if (is_missing(year, age)) cut(year, ages.last) = io::kMissing;
      if (age == ages.last) continue;
      cut(year, ages.last) += whole(year, age);
      note_pooled(cut, whole, year, age);
    }
  }
  return cut;
}

AgeTable cut_biology(const AgeTable& whole, Span ages, bool pool, const AgeTable& catches) {
  AgeTable cut = restrict_table(whole, whole.years(), ages, {});
  const Span pooled{ages.last, whole.ages().last};
  if (!pool || pooled.count() <= 1) return cut;
  for (const int year : whole.years()) {
    const int catch_year = std::clamp(year, catches.years().first, catches.years().last);
    const auto caught_at = [&](int age) {
      return catches.ages().contains(age) ? std::fmax(catches(catch_year, age), 0.0) : 0.0;
    };
    double caught = 0.0;
    for (const int age : pooled) caught += caught_at(age);
    double weighted = 0.0;
    double plain = 0.0;
    cut.places(year, ages.last).column = 0;  // Its own value, too, may have no weight in the mean.
    for (const int age : pooled) {
      plain += whole(year, age) / pooled.count();
      if (caught_at(age) > 0.0) weighted += caught_at(age) * whole(year, age);
      if (caught_at(age) > 0.0 || caught == 0.0) note_pooled(cut, whole, year, age);
    }
    cut(year, ages.last) = caught > 0.0 ? weighted / caught : plain;
  }
  return cut;
}

}  // namespace shoal::models
