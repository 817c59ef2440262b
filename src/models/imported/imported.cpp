#include "models/imported/imported.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "models/ages/age_advice.hpp"
#include "models/common/mean_f.hpp"
#include "models/common/model_with_setup.hpp"
#include "models/common/parameter_block.hpp"
#include "models/imported/setup.hpp"
#include "models/point.hpp"

namespace shoal::models::imported {
namespace {

/// The survivors' errors are parameters with only a prior, so that draws of the fit carry them.
Population declare_population(const Setup& setup, Problem& problem) {
  const Stock& stock = setup.stock;
  Population population(stock);
  population.plus_group = setup.plus_group;
  for (const int year : setup.fished_years()) {
    for (const int age : stock.ages) {
      population.log_n(year, age) = std::log(setup.numbers(year, age));
      population.fisheries[0].plain_f(year, age) = setup.fishing(year, age);
    }
  }
  const int last = stock.years.last;
  for (const int age : stock.ages) {
    const bool is_known = setup.has_survivors(age) || age > stock.ages.first;
    const double sd = is_known ? setup.survivor_sds[age - stock.ages.first] : 0.0;
    const Expr error = problem.add_numbered(
        "survivor_error", {.label = fmt::format("error in log numbers, in sds: age {}, {}", age, last),
                           .scale = Scale::kIdentity,
                           .bounds = sd > 0.0 ? inference::Bounds{} : inference::Bounds{0.0, 0.0},
                           .where = setup.numbers.where});
    problem.penalties.push_back(0.5 * square(error));
    // Unknown recruits are drawn by the future. Last year's stand in for them until then, should any be mature.
    const Expr expected = age > stock.ages.first ? population.log_expected(last, age) : population.log_n(last - 1, age);
    population.log_n(last, age) =
        (setup.has_survivors(age) ? std::log(setup.numbers(last, age)) : expected) + sd * error;
  }
  return population;
}

void declare_series(const Setup& setup, const Population& population, Problem& problem) {
  const Stock& stock = setup.stock;
  const auto add = [&](const char* name, Span years, Span ages, const auto& part) {
    for (const int year : years) {
      Expr total;
      for (const int age : ages) total += part(year, age);
      problem.add_quantity(name, year, log(total));
    }
  };
  const Span years = setup.fished_years();
  const Span youngest{stock.ages.first, stock.ages.first};
  add("ssb", stock.years, youngest, [&](int year, int) { return population.ssb(year); });
  add("fbar", years, setup.fbar, [&](int year, int age) { return setup.fishing(year, age) / setup.fbar.count(); });
  add("recruitment", years, youngest, [&](int year, int age) { return setup.numbers(year, age); });
  add("biomass", years, youngest, [&](int year, int) { return population.biomass(year); });
  add("catch", years, stock.ages,
      [&](int year, int age) { return stock.catches().values(year, age) * stock.catch_weight(year, age); });
  declare_mean_fs(population, {setup.fbar}, years, problem);
  population.add_details(problem, years);
}

AgeNoise process_noise(const Setup& setup) {
  if (std::ranges::max(setup.process_sds) == 0.0) return {};
  AgeNoise noise{.sds = {setup.process_sds.begin() + 1, setup.process_sds.end()},
                 .correlation = independent(setup.stock.ages.count() - 1)};
  for (const int age : setup.stock.ages) noise.elements.push_back(age - setup.stock.ages.first - 1);
  return noise;
}

class Imported final : public ModelWithSetup<Setup> {
 public:
  using ModelWithSetup::ModelWithSetup;

  [[nodiscard]] Problem declare(Gaps /*gaps*/) const override {
    Problem problem;
    problem.fixed_effects_only = true;
    problem.last_year = setup_.fished_years().last;
    const Population population = declare_population(setup_, problem);
    // The surveys give only their catchabilities and sds. They must not move the survivors.
    Population known = population;
    const std::vector<double> no_errors(problem.parameters.size());
    Point at(problem, no_errors, {});
    for (const int age : setup_.stock.ages)
      known.log_n(setup_.stock.years.last, age) = at(population.log_n(setup_.stock.years.last, age));
    const SurveyFits surveys = declare_surveys(setup_, known, problem);
    declare_series(setup_, population, problem);
    declare_tuned_measurements(setup_, problem);
    centre_starts(problem, "log_q");
    AgeStructure structure{.population = population,
                           .fished_years = setup_.fished_years(),
                           .fbar = setup_.fbar,
                           .has_last_recruits = setup_.has_survivors(setup_.stock.ages.first),
                           .n_errors = process_noise(setup_)};
    structure.observe = [this, surveys](const FutureData& data, const Population& truth, FutureContext& context) {
      return observe_future(setup_, surveys, data, truth, context, setup_.catch_sd);
    };
    problem.advice = std::make_shared<AgeAdvice>(std::move(structure), problem);
    return problem;
  }

  [[nodiscard]] bool estimates_stock() const override { return false; }
  [[nodiscard]] std::string describe_data() const override { return describe_stock(setup_.stock); }
};

}  // namespace

std::unique_ptr<Model> make_model(const io::Value& study, io::Inputs& inputs) {
  return std::make_unique<Imported>(study, inputs, read_setup);
}

std::string starter_text() {
  return R"toml(# Another program's assessment, for advice. Paths start at this file's folder. 'shoal check' validates it.
format = 1
model = "imported"
title = "My stock"

[data]
numbers = "numbers.csv"  # at age on 1 January; the year after the last F is optional
fishing_mortality = "f.csv"
natural_mortality = 0.2
stock_weight = "stock_weight.csv"
catch_weight = "catch_weight.csv"
maturity = "maturity.csv"

[imported]
fbar = [2, 4]
# plus_group = true
# survivor_sd = 0.2  # of log numbers in the year after the last F; one number, or one for each age
# process_sd = 0.1  # of future errors in log survival
)toml";
}

}  // namespace shoal::models::imported
