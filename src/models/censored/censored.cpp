#include "models/censored/censored.hpp"

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "models/censored/declaration.hpp"
#include "models/common/mean_f.hpp"
#include "models/common/model_with_setup.hpp"
#include "models/point.hpp"

namespace shoal::models::censored {
namespace {

void declare_quantities(Declaration& model, int landings) {
  const Setup& setup = model.setup;
  const Population& population = model.population;
  Problem& problem = model.problem;
  // Numbers on 1 January are known from the data up to the year before.
  const auto add_opening = [&](const std::string& name, const std::function<Expr(int)>& value_in) {
    for (const int year : setup.stock.years) {
      const Expr value = value_in(year);
      if (!value.is_number()) problem.quantities.push_back({name, year, log(value), kNone, year - 1});
    }
  };
  add_opening("ssb", [&](int year) { return population.ssb(year); });
  for (const int year : setup.fished_years)
    problem.add_quantity("fbar", year, log(population.weighted_f(year, setup.fbar)));
  add_opening("recruitment", [&](int year) { return exp(population.log_n(year, setup.stock.ages.first)); });
  add_opening("biomass", [&](int year) { return population.biomass(year); });
  for (const int year : setup.fished_years) {
    if (setup.has_landings(year)) problem.add_quantity("catch", year, log(population.yield(year)), landings);
  }
  if (const std::optional<int> reference = setup.reference_year) {
    for (const int year : setup.stock.years) {
      problem.quantities.push_back({"ssb_relative", year, log(population.ssb(year)) - log(population.ssb(*reference)),
                                    kNone, std::max(year, *reference) - 1});
    }
  }
  declare_mean_fs(population, {setup.fbar, true}, setup.fished_years, problem);
  population.add_details(problem, setup.fished_years);
}

class Censored final : public ModelWithSetup<Setup> {
 public:
  using ModelWithSetup::ModelWithSetup;

  /// Cells that the real data lack are never filled: whole years and ages may be absent by design.
  [[nodiscard]] Problem declare(Gaps /*gaps*/) const override {
    constexpr int kStarts = 16;
    Problem problem;
    Declaration model(setup_, problem);
    const AgeNoise n_errors = declare_population(model);
    model.population.free_future(problem);
    declare_quantities(model, declare_observations(model));
    declare_measurements(setup_, problem);
    model.write_labels();
    for (const char* block : {"mean_log_rec", "mean_log_f", "log_q"}) centre_starts(problem, block);
    for (Parameter& parameter : problem.parameters) parameter.second_start = parameter.start;
    apply_starts(problem, starts_, fixed_);
    require_informed(problem);
    problem.usual_starts = kStarts;

    AgeStructure structure{.population = model.population,
                           .fished_years = setup_.fished_years,
                           .fbar = setup_.fbar,
                           .weighted_fbar = true,
                           .n_errors = n_errors};
    structure.observe = [this, &graph = *problem.graph](const FutureData& data, const Population& truth,
                                                        FutureContext& context) {
      Censored operating(*this, longer_setup(setup_, in_all_years(data, truth.stock().first_free_year)));
      operating.setup_.stock.first_free_year = truth.stock().first_free_year;
      return observe_declared(operating.declare(Gaps::kFill), graph, data, truth, context);
    };
    problem.advice = std::make_shared<AgeAdvice>(std::move(structure), problem);
    return problem;
  }

  [[nodiscard]] std::unique_ptr<Model> extended(const FutureData& data) const override {
    return std::make_unique<Censored>(*this, longer_setup(setup_, data));
  }
  [[nodiscard]] const Stock* stock() const override { return &setup_.stock; }

  [[nodiscard]] std::string describe_data() const override {
    std::string text = describe_stock(setup_.stock) + fmt::format("  landings: {}\n", setup_.landings.years().text());
    for (const Pair& pair : setup_.pairs)
      text += fmt::format("  {}: {}, ages {}\n", pair.name, pair.ratio.years().text(), pair.ratio.ages().text());
    return text;
  }
};

}  // namespace

std::unique_ptr<Model> make_model(const io::Value& study, io::Inputs& inputs) {
  return std::make_unique<Censored>(study, inputs, read_setup);
}

std::string starter_text() {
  return R"toml(# A censored-catch study. Paths start at this file's folder. 'shoal check' validates it.
format = 1
model = "censored-catch"
title = "My stock"

[data]  # stock weight, maturity and M need one year more than the catch
catch = "catch.csv"  # at age; only its proportions are used
stock_weight = "stock_weight.csv"
catch_weight = "catch_weight.csv"
maturity = "maturity.csv"
natural_mortality = 0.2

[landings]
reported = "landings.csv"  # its unit is that of numbers times weight
lower = 0.99  # true landings are at least this many times those reported
upper = 1.1  # or by period: { blocks = { "1959-1993" = 1.5, "1994+" = 1.1 } }

# Groups are lists such as ["1", "2-4", "5+"], or "each" or "all". { ages = ..., years = ... } crosses two.
# A correlation is true (estimated), false (none) or a number (fixed).
[recruitment]
mean = "all"  # groups of years

[fishing]
# first_age = 3  # no fishing below this age
mean = "each"
fields = "all"  # groups of ages whose F varies independently of the others'

[process]
sd = "all"  # or "none"
age_correlation = false
year_correlation = false

[composition]
sd = "all"
age_correlation = true

[indices]  # for every survey that does not say otherwise
catchability = "each"

[fleets.survey]
file = "survey.csv"  # zeros are observations
timing = 0.5
)toml";
}

}  // namespace shoal::models::censored
