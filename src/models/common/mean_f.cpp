#include "models/common/mean_f.hpp"

#include <algorithm>

namespace shoal::models {

std::vector<MeanF> read_mean_fs(const io::Value& series, Span ages) {
  std::vector<MeanF> means;
  for (const bool is_weighted : {false, true}) {
    for (const io::Value& range : series[is_weighted ? "weighted_f" : "mean_f"].items()) {
      if (!range.is_list()) range.expected("a list of ranges of ages, such as [[4, 6], [6, 9]]");
      const Span span = range.span();
      if (!ages.covers(span)) range.expected("within the stock's ages, " + ages.text());
      if (std::ranges::any_of(means, [&](MeanF one) { return one.ages == span && one.is_weighted == is_weighted; }))
        range.expected("a list that has each range once");
      means.push_back({span, is_weighted});
    }
  }
  return means;
}

void declare_mean_fs(const Population& population, MeanF own, Span fished_years, Problem& problem) {
  problem.roles.mean_f = own;
  problem.roles.recruitment_age = population.stock().ages.first;
  for (const auto [ages, is_weighted] : population.stock().further_mean_fs) {
    const std::string name = fmt::format("{}_f_{}_{}", is_weighted ? "weighted" : "mean", ages.first, ages.last);
    for (const int year : fished_years) {
      const Expr f = is_weighted ? population.weighted_f(year, ages) : population.mean_f(year, ages);
      // Ages that are not fished have an F of 0, which has no log.
      if (!f.is(0.0)) problem.add_quantity(name, year, log(f));
    }
  }
}

}  // namespace shoal::models
