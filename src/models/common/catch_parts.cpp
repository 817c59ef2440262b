#include "models/common/catch_parts.hpp"

#include <algorithm>

#include "models/common/data_files.hpp"
#include "models/common/stock.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models {

AgeTable read_total_catch(const io::Value& data, io::Inputs& inputs) {
  if (data["catch"] || !data["landings"]) {
    if (const io::Value& discards = data["discards"]) {
      discards.ignore("the total catch is given");
      if (discards.is_text()) inputs.pass_over(discards.text(), "the total catch is given");
    }
    return read_table(require_data(data, "catch"), {}, {}, inputs, kCatchFleet);
  }
  AgeTable total = read_table(data["landings"], {}, {}, inputs);
  if (!data["discards"]) return total;
  const AgeTable discards =
      restrict_table(read_table(data["discards"], {}, {}, inputs), total.years(), total.ages(), "discards");
  for (const int year : total.years()) {
    for (const int age : total.ages()) {
      // A negative number marks a missing one.
      total(year, age) =
          std::min(total(year, age), discards(year, age)) < 0.0 ? io::kMissing : total(year, age) + discards(year, age);
    }
  }
  const Span kept = data["years"] ? total.years().overlap(data["years"].span()) : total.years();
  if (!kept.empty()) inputs.use(restrict_table(discards, kept, total.ages(), {}), "discards, added to the landings");
  return total;
}

AgeTable landed_fraction_of(const io::Value& data, const Stock& stock, Span years, io::Inputs& inputs) {
  const AgeTable& catches = stock.catches().values;
  const AgeTable landings =
      restrict_table(read_table(data["landings"], {}, {}, inputs), catches.years(), catches.ages(), "landings");
  AgeTable fraction(years, stock.ages, 1.0, landings.where);
  for (const int year : catches.years()) {
    for (const int age : catches.ages()) {
      constexpr double kRounding = 1.01;
      fraction.places(year, age) = landings.places(year, age);
      const bool both_are_known = catches(year, age) > 0.0 && landings(year, age) >= 0.0;
      if (!both_are_known) continue;
      if (landings(year, age) > kRounding * catches(year, age) + 1.0)
        inputs.warn({landings.where.file},
                    "some landings exceed the catch, and are taken to equal it. Check both files.");
      fraction(year, age) = std::min(1.0, landings(year, age) / catches(year, age));
    }
  }
  return fraction;
}

AgeTable mean_catch_weight(const Stock& stock, const AgeTable& discard_weight) {
  AgeTable weight = stock.landing_weight;
  for (const int year : weight.years()) {
    for (const int age : weight.ages().overlap(discard_weight.ages())) {
      // A part that has no fish needs no weight.
      const double landed = stock.landed_fraction(year, age);
      weight(year, age) = (landed > 0.0 ? landed * weight(year, age) : 0.0) +
                          (landed < 1.0 ? (1.0 - landed) * discard_weight(year, age) : 0.0);
    }
  }
  return weight;
}

}  // namespace shoal::models
