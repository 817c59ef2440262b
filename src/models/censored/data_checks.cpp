#include <algorithm>
#include <cmath>

#include "io/text.hpp"
#include "models/censored/setup.hpp"
#include "models/common/plausibility.hpp"
#include "models/common/stock_account.hpp"
#include "models/common/table_source.hpp"

namespace shoal::models::censored {
namespace {

void check_landings(const Setup& setup, io::Inputs& inputs) {
  std::vector<int> missing;
  std::vector<int> wrong;
  for (const int year : setup.fished_years) {
    if (!setup.has_landings(year)) {
      missing.push_back(year);
      continue;
    }
    const bool in_order = 0.0 < setup.lower(year, 0) && setup.lower(year, 0) <= setup.upper(year, 0);
    if (!in_order) wrong.push_back(year);
    require_values(restrict_table(setup.stock.catch_weight, {year, year}, setup.fished_ages, "catch weight"), 0.0, 1e9,
                   "catch weight");
  }
  if (!wrong.empty()) {
    refuse(setup.lower.location(wrong[0], 0),
           "the bounds on landings are missing, not positive or in the wrong order in {} (in {}, {} and "
           "{}). Give multipliers with 0 < lower <= upper.",
           io::describe_runs(wrong), wrong[0], setup.lower(wrong[0], 0), setup.upper(wrong[0], 0));
  }
  if (std::ssize(missing) == setup.fished_years.count())
    refuse(setup.landings.where, "no year has positive landings. Give some.");
  if (!missing.empty()) {
    inputs.warn({setup.landings.where.file},
                fmt::format("landings are absent or not positive in {}, and are treated as missing.",
                            io::describe_runs(missing)));
  }
}

/// Unless the study says otherwise, a zero becomes half the smallest positive catch at the ages that have zeros.
void check_compositions(Setup& setup, io::Inputs& inputs) {
  const AgeTable& catches = setup.stock.catches().values;
  std::vector<int> missing;
  int zeros = 0;
  double smallest = HUGE_VAL;
  for (const int age : setup.fished_ages) {
    double smallest_at_age = HUGE_VAL;
    const int earlier_zeros = zeros;
    for (const int year : setup.fished_years) {
      if (!setup.has_composition(year)) {
        missing.push_back(year);
        if (catches.years().contains(year) && catches(year, age) > 0.0) {
          refuse(catches.location(year, age),
                 "the catch at age of {} is partly missing or negative. Give all ages from {}, with 0 "
                 "for none caught, or make the whole year NA.",
                 year, setup.fished_ages.first);
        }
      } else if (catches(year, age) == 0.0) {
        ++zeros;
      } else {
        smallest_at_age = std::min(smallest_at_age, catches(year, age));
      }
    }
    if (zeros > earlier_zeros) smallest = std::min(smallest, smallest_at_age);
  }
  if (setup.zero_catch == 0.0) setup.zero_catch = smallest / 2.0;
  const io::Location file{catches.where.file};
  if (zeros > 0 && std::isinf(setup.zero_catch))
    refuse(file, "an age was never caught. Raise 'first_age', or cut the oldest ages.");
  if (zeros > 0)
    inputs.warn(file, fmt::format("{} zeros in the catch at age are replaced by {:g}.", zeros, setup.zero_catch));
  if (!missing.empty())
    inputs.warn(file, fmt::format("there is no catch composition in {}.", io::describe_runs(missing)));
  if (catches.ages().first < setup.fished_ages.first) {
    inputs.warn(file, fmt::format("the catch below age {} is not used.", setup.fished_ages.first));
  }
}

void check_survey(const Setup& setup, const Fleet& fleet, bool allow_negative, io::Inputs& inputs) {
  int missing = 0;
  std::vector<int> unguarded;
  for (const int year : fleet.years()) {
    for (const int age : fleet.ages()) {
      const double value = fleet.values(year, age);
      missing += std::isnan(value) ? 1 : 0;
      if (value < 0.0 && !allow_negative) {
        refuse(fleet.values.location(year, age),
               "'{}' is {} at age {} in {}. Write NA if it is missing. If the data are simulated, "
               "set allow_negative in [indices].",
               fleet.name, value, age, year);
      }
      const bool depends_on_f = fleet.timing(year) > 0.0 && setup.fished_ages.contains(age);
      if (value == 0.0 && depends_on_f && !setup.has_landings(year) && !setup.has_composition(year))
        unguarded.push_back(year);
    }
  }
  const int cells = fleet.years().count() * fleet.ages().count();
  if (missing == cells) refuse(fleet.values.where, "'{}' has no values. Remove it.", fleet.name);
  if (missing > 0)
    inputs.warn({fleet.values.where.file},
                fmt::format("{} of the {} values of '{}' are missing.", missing, cells, fleet.name));
  if (!unguarded.empty()) {
    inputs.warn({fleet.values.where.file},
                fmt::format("'{}' has zeros in {}, when there are no catch data. A zero is then best explained "
                            "by an infinite F, so the fit may fail. If it does, make those zeros NA.",
                            fleet.name, io::describe_runs(unguarded)));
  }
}

void account_for_data(const Setup& setup, io::Inputs& inputs) {
  const auto why_skipped = [&](const Fleet& fleet, int year, int age) {
    if (&fleet != &setup.stock.catches()) return "";
    if (!setup.fished_ages.contains(age)) return "these ages are not fished";
    return setup.has_composition(year) ? "" : "the year has no catch composition";
  };
  account_for_stock(setup.stock, {.why_skipped = why_skipped, .fished_ages = setup.fished_ages}, inputs);
  const auto unless_landed = [&](int year, int) {
    return setup.has_landings(year) ? "" : "the year has no positive landings";
  };
  inputs.use(setup.landings, "landings", unless_landed);
  inputs.use(setup.lower, "the lower bound on landings", unless_landed);
  inputs.use(setup.upper, "the upper bound on landings", unless_landed);
  warn_of_jumps(setup.landings, "the weight landed", true, inputs);
}

}  // namespace

bool Setup::has_composition(int year) const {
  const AgeTable& catches = stock.catches().values;
  if (!catches.years().contains(year)) return false;
  double total = 0.0;
  for (const int age : fished_ages) total += catches(year, age) >= 0.0 ? catches(year, age) : io::kMissing;
  return total > 0.0;
}

void check_data(Setup& setup, bool allow_negative, io::Inputs& inputs) {
  check_landings(setup, inputs);
  check_compositions(setup, inputs);
  account_for_data(setup, inputs);
  for (const Fleet& fleet : std::span(setup.stock.fleets).subspan(1))
    check_survey(setup, fleet, allow_negative, inputs);
  for (const Pair& pair : setup.pairs) {
    int skipped = 0;
    for (const int year : pair.ratio.years()) {
      for (const int age : pair.ratio.ages()) {
        skipped += std::isnan(pair.ratio(year, age)) ? 1 : 0;
        const auto fitted = [&](int index) {
          const AgeTable& values = setup.stock.fleets[index].values;
          return values.years().contains(year) && !std::isnan(values(year, age));
        };
        if (!std::isnan(pair.ratio(year, age)) && fitted(pair.first) && fitted(pair.second)) {
          refuse(
              pair.where,
              "both surveys of '{}' are also fitted as indices in {}, which would count them twice. Cut one's years.",
              pair.name, year);
        }
      }
    }
    if (skipped > 0)
      inputs.warn(pair.where,
                  fmt::format("{} pairs of '{}' have a zero or a missing value, and are skipped.", skipped, pair.name));
  }
}

}  // namespace shoal::models::censored
