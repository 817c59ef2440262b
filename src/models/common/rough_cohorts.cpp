#include "models/common/rough_cohorts.hpp"

#include <algorithm>
#include <cmath>

#include "models/common/cohort.hpp"
#include "models/common/longer_stock.hpp"

namespace shoal::models {
namespace {

constexpr double kGuessedF = 0.3;
constexpr double kLeastLogF = -9.0;
constexpr double kMostLogF = 0.5;

/// The catch, with a missing value replaced by the nearest one of its age, or else by the smallest of all.
io::Grid<double> filled_catch(const Stock& stock) {
  const AgeTable& catches = stock.catches().values;
  double smallest = HUGE_VAL;
  for (const int year : catches.years()) {
    for (const int age : catches.ages()) {
      if (catches(year, age) > 0.0) smallest = std::min(smallest, catches(year, age));
    }
  }
  io::Grid<double> filled(stock.years, stock.ages, smallest);
  const auto known = [&](int year, int age) { return catches.years().contains(year) && catches(year, age) > 0.0; };
  for (const int age : catches.ages()) {
    for (const int year : stock.years) {
      for (int distance = 0; distance < stock.years.count(); ++distance) {
        if (!known(year - distance, age) && !known(year + distance, age)) continue;
        filled(year, age) = catches(known(year - distance, age) ? year - distance : year + distance, age);
        break;
      }
    }
  }
  return filled;
}

}  // namespace

RoughCohorts rough_cohorts(const Stock& stock) {
  const io::Grid<double> catches = filled_catch(stock);
  RoughCohorts rough{{stock.years, stock.ages}, {stock.years, stock.ages}};
  io::Grid<double> terminal_log_f({}, stock.ages, std::log(kGuessedF));
  // The second pass ends each cohort with its age's mean F from the first.
  for (int pass = 0; pass < 2; ++pass) {
    for (int year = stock.years.last; year >= stock.years.first; --year) {
      for (const int age : stock.ages) {
        const double m = mean_over(stock.natural_mortality, {year, year}, age);
        double& log_n = rough.log_n(year, age);
        double& log_f = rough.log_f(year, age);
        if (year == stock.years.last || age >= stock.ages.last - 1) {
          log_f = terminal_log_f(0, age);
          log_n = std::log(catches(year, age) / fraction_caught(std::exp(log_f), std::exp(log_f) + m));
        } else {
          const double survivors = rough.log_n(year + 1, age + 1);
          log_n = std::log(std::exp(survivors + m) + catches(year, age) * std::exp(m / 2.0));
          log_f = std::clamp(std::log(std::max(log_n - survivors - m, 1e-12)), kLeastLogF, kMostLogF);
        }
      }
    }
    for (const int age : stock.ages) {
      double sum = 0.0;
      for (const int year : stock.years) sum += rough.log_f(year, age);
      terminal_log_f(0, age) = sum / stock.years.count();
    }
  }
  return rough;
}

}  // namespace shoal::models
