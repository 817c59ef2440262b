#include "models/vpa/vpa.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "io/text.hpp"
#include "models/ages/age_advice.hpp"
#include "models/common/longer_stock.hpp"
#include "models/common/mean_f.hpp"
#include "models/common/model_with_setup.hpp"
#include "models/common/parameter_block.hpp"
#include "models/common/table_source.hpp"
#include "models/likelihood.hpp"
#include "models/log_measurements.hpp"
#include "models/vpa/setup.hpp"

namespace shoal::models::vpa {
namespace {

void declare_series(const Setup& setup, const Population& population, Problem& problem) {
  const Stock& stock = setup.stock;
  const Span years = setup.fished_years();
  for (const int year : stock.years) {
    if (const Expr ssb = population.ssb(year); !ssb.is_number()) problem.add_quantity("ssb", year, log(ssb));
  }
  for (const int year : years) problem.add_quantity("fbar", year, log(population.weighted_f(year, setup.fbar)));
  for (const int year : years) problem.add_quantity("recruitment", year, population.log_n(year, stock.ages.first));
  for (const int year : years) problem.add_quantity("biomass", year, log(population.biomass(year)));
  for (const int year : years) {
    Expr total;
    for (const int age : stock.ages) {
      total += stock.catch_weight(year, age) *
               problem.graph->leaf(symbolic::Space::kDatum,
                                   (year - years.first) * stock.ages.count() + age - stock.ages.first);
    }
    problem.add_quantity("catch", year, log(total));
  }
  for (int group = 0; group < setup.m_groups.count(); ++group) {
    Span ages;
    for (const int age : stock.ages) ages = setup.m_groups(age) == group ? ages.hull({age, age}) : ages;
    for (const int year : years)
      problem.add_quantity(fmt::format("m_{}_{}", ages.first, ages.last), year, log(population.m(year, ages.first)));
  }
  declare_mean_fs(population, {setup.fbar, true}, years, problem);
  population.add_details(problem, years);
  std::erase_if(problem.details,
                [&](const Detail& one) { return one.year == stock.years.last && one.age == stock.ages.first; });
  for (const int year : years) {
    for (const int age : stock.ages) problem.details.push_back({"m", {}, year, age, population.m(year, age)});
  }
}

void declare_measurements(const Setup& setup, Problem& problem) {
  declare_tuned_measurements(setup, problem);
  problem.encode = [&setup](const Problem& own, const Measurements& measurements) {
    const io::Location& where = setup.stock.catches().values.where;
    EncodedData encoded = encode_logs(own, measurements, where);
    std::vector<Expr> catches;
    for (const int year : setup.fished_years()) {
      for (const int age : setup.stock.ages)
        catches.push_back(usable_catch(setup, age, require_measurement(measurements, {kCatchFleet, year, age}, where)));
    }
    encoded.data.insert(encoded.data.begin(), catches.begin(), catches.end());
    return encoded;
  };
}

class Vpa final : public ModelWithSetup<Setup> {
 public:
  using ModelWithSetup::ModelWithSetup;

  /// Gaps are never filled: most are zeros at ages that the survey hardly sees.
  [[nodiscard]] Problem declare(Gaps /*gaps*/) const override {
    Problem problem;
    problem.fixed_effects_only = true;
    problem.last_year = setup_.fished_years().last;
    const Population population = declare_cohorts(setup_, problem);
    const SurveyFits tuning = declare_surveys(setup_, population, problem);
    declare_series(setup_, population, problem);
    declare_measurements(setup_, problem);
    centre_starts(problem, "log_q");
    apply_starts(problem, starts_, fixed_);

    AgeStructure structure{population, setup_.fished_years(), setup_.fbar, true, false};
    structure.observe = [this, tuning](const FutureData& data, const Population& truth, FutureContext& context) {
      return observe_future(setup_, tuning, data, truth, context);
    };
    problem.advice = std::make_shared<AgeAdvice>(std::move(structure), problem);
    return problem;
  }

  [[nodiscard]] std::unique_ptr<Model> peeled(int years, bool same_year) const override {
    Setup shorter = setup_;
    const int last = setup_.fished_years().last;
    shorter.stock.years.last -= years;
    for (Fleet& fleet : shorter.stock.fleets) {
      const int own_last = std::min(fleet.years().last, last + 1);
      const Span kept{fleet.years().first, same_year ? std::min(own_last, last - years) : own_last - years};
      fleet.values = kept.empty() ? AgeTable({kept.last, kept.last}, fleet.ages(), io::kMissing, {})
                                  : restrict_table(fleet.values, kept, fleet.ages(), fleet.name);
      if (kept.empty()) fleet.timings = {};
    }
    return std::make_unique<Vpa>(*this, std::move(shorter));
  }

  [[nodiscard]] std::unique_ptr<Model> extended(const FutureData& data) const override {
    Setup longer = setup_;
    std::vector<int> copied;
    longer.stock = longer_stock(setup_.stock, data, copied);
    lengthen_biology(longer.stock, data.last_catch_year + 1, data.last_catch_year, data.averaged_years);
    for (const int like : copied) {
      const TunedSurvey& real = setup_.surveys[like];
      longer.surveys.push_back({with_new_keys(real.catchability, longer.rows(&TunedSurvey::catchability)),
                                with_new_keys(real.sd, longer.rows(&TunedSurvey::sd)), real.of_ssb});
    }
    return std::make_unique<Vpa>(*this, std::move(longer));
  }

  [[nodiscard]] const Stock* stock() const override { return &setup_.stock; }
  [[nodiscard]] std::string describe_data() const override { return describe_stock(setup_.stock); }
};

}  // namespace

std::unique_ptr<Model> make_model(const io::Value& study, io::Inputs& inputs) {
  return std::make_unique<Vpa>(study, inputs, read_setup);
}

std::string starter_text() {
  return R"toml(# A VPA study. Paths start at this file's folder. 'shoal check' validates it.
format = 1
model = "vpa"
title = "My stock"

[data]
catch = "catch.csv"  # at age, taken as exact; the oldest age is a plus group
stock_weight = "stock_weight.csv"
catch_weight = "catch_weight.csv"
maturity = "maturity.csv"
natural_mortality = 0.2  # for ages in m_groups, the prior mean of the first year's

[vpa]
plus_group = "first"  # or "ratio"
# oldest_f = [4, 5]  # with "first": the ages whose mean F is that of the oldest true age
# m_groups = ["1-4", "5+"]  # ages whose M is estimated
# m_walk_sd = 0.05  # of each year's step in log M; 0 for a constant M
# fbar = [4, 7]

[fleets.survey]
file = "survey.csv"  # zeros are missing
timing = 0.5
catchability = "each"  # or groups of ages, such as ["1", "2", "3+"]
sd = "each"
)toml";
}

}  // namespace shoal::models::vpa
