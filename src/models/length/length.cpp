#include "models/length/length.hpp"

#include <numeric>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "io/table.hpp"
#include "io/text.hpp"
#include "models/common/model_with_setup.hpp"
#include "models/common/parameter_block.hpp"
#include "models/length/declaration.hpp"
#include "models/point.hpp"

namespace shoal::models::length {
namespace {

Table selectivity_table(const Setup& setup, const Fitted& fitted, Point& at) {
  Table table = io::make_table("selectivity", {"fleet", "length", "selectivity"});
  for (std::size_t g = 0; g < setup.fleets.size(); ++g) {
    std::vector<double> lengths;
    for (const Expr& length : fitted.selectivity_lengths[g]) lengths.push_back(at(length));
    for (const double midpoint : lengths.empty() ? std::vector<double>() : setup.biology.midpoints)
      io::add_row(table, {setup.fleets[g].name, midpoint, selectivity_at(midpoint, lengths)});
  }
  return table;
}

Table growth_table(const Biology& biology) {
  Table table = io::make_table("growth", {"sex", "age", "length", "weight", "maturity"});
  for (const int sex : kSexes) {
    for (int age = 0; age < biology.ages; ++age) {
      double length = 0.0;
      for (std::size_t bin = 0; bin < biology.midpoints.size(); ++bin)
        length += biology.midpoints[bin] * biology.length_given_age[sex][bin * biology.ages + age];
      io::add_row(table, {kSexNames[sex], age + 1, length, biology.weight[sex][age],
                          sex == kFemale ? biology.maturity[age] : io::kMissing});
    }
  }
  return table;
}

/// The parts of the objective, the reference points and the yield curve.
std::vector<Table> summary_tables(const Fitted& fitted, const AdviceModel& advice, Point& at) {
  const ReferenceRecipe recipe = advice.references({});
  std::vector<double> values;
  for (const Expr& source : recipe.sources) values.push_back(at(source));
  References found = recipe.compute(values, {});
  Table statistics = io::make_table("statistics", {"name", "value"});
  for (const ReferencePoint& point : found.points) io::add_row(statistics, {point.name, point.value});
  for (const auto& [name, value] : fitted.statistics) io::add_row(statistics, {name, at(value)});
  found.curves.push_back(std::move(statistics));
  return std::move(found.curves);
}

class CatchAtLength final : public ModelWithSetup<Setup> {
 public:
  using ModelWithSetup::ModelWithSetup;

  /// Gaps are never filled: surveys and samples skip years by design.
  [[nodiscard]] Problem declare(Gaps /*gaps*/) const override {
    Problem problem;
    problem.fixed_effects_only = true;
    problem.last_year = setup_.years.last;
    problem.roles.rule_stock = "exploitable_biomass";
    problem.roles.recruitment_age = 1;
    const auto fitted = std::make_shared<Fitted>(declare_stock(setup_, problem));
    const auto priors = std::ssize(problem.penalties);
    const auto length_table = declare_observations(setup_, *fitted, problem);
    fitted->statistics.emplace_back(
        "prior: q steps", std::accumulate(problem.penalties.begin() + priors, problem.penalties.end(), Expr()));
    for (const auto& [component, term] : problem.fleet_terms)
      fitted->statistics.emplace_back("nll: " + problem.components[component].name, term);
    problem.weightings = {setup_.recruitment_sd, setup_.m_walk_sd};
    for (const Fleet& fleet : setup_.fleets) {
      problem.weightings.insert(problem.weightings.end(),
                                {fleet.selectivity_walk_sd, fleet.q_walk_sd, fleet.index_fit.weight,
                                 fleet.length_fit.weight, fleet.share_fit.weight});
    }
    apply_starts(problem, starts_, fixed_);
    problem.advice = make_advice_model(setup_, fitted);
    problem.own_tables = [this, fitted, length_table, advice = problem.advice](Point& at) {
      std::vector<Table> tables = summary_tables(*fitted, *advice, at);
      tables.insert(tables.end(),
                    {length_table(at), selectivity_table(setup_, *fitted, at), growth_table(setup_.biology)});
      return tables;
    };
    return problem;
  }

  [[nodiscard]] std::unique_ptr<Model> peeled(int years, bool same_year) const override {
    return std::make_unique<CatchAtLength>(*this, shorter_setup(setup_, years, same_year));
  }
  [[nodiscard]] std::unique_ptr<Model> extended(const FutureData& data) const override {
    return std::make_unique<CatchAtLength>(*this, longer_setup(setup_, data));
  }

  [[nodiscard]] std::string describe_data() const override {
    const Biology& biology = setup_.biology;
    std::string text =
        fmt::format("Years {}, ages 1-{}, {} bins from {:g} to {:g}\n", setup_.years.text(), biology.ages,
                    biology.midpoints.size(), biology.midpoints.front(), biology.midpoints.back());
    for (const Fleet& fleet : setup_.fleets) {
      text += fmt::format("  {}: {} years of catch, {} of an index, {} of lengths; allocation {:.3g}\n", fleet.name,
                          fleet.catches.size(), fleet.indices.size(), fleet.samples.size(), fleet.allocation);
    }
    return text;
  }
};

}  // namespace

std::unique_ptr<Model> make_model(const io::Value& study, io::Inputs& inputs) {
  return std::make_unique<CatchAtLength>(study, inputs, read_setup);
}

std::string starter_text() {
  return R"toml(# A catch-at-length study. Paths start at this file's folder. 'shoal check' validates it.
format = 1
model = "catch-at-length"
title = "My stock"

[data]
catch = "catch.csv"  # year, fleet, catch
indices = "indices.csv"  # year, fleet, index
lengths = "lengths.csv"  # year, fleet, sex, length, proportion
samples = "length_samples.csv"  # year, fleet, n_fish
ages = 30  # the last is a plus group

[biology]  # one number, or { male = ..., female = ... }
linf = { male = 65, female = 80 }
l1 = 16  # at age 1
k = 0.1
cv = 0.1
# growth_fit = { file = "age_length.csv" }  # in place of those four
weight_c1 = 4e-6  # weight = c1 * length^c2
weight_c2 = 3.2
maturity = [60, 72]  # L50 and L95 of females

[mortality]
median = 0.14  # of the prior
walk_sd = 0  # of each year's step in log M

[recruitment]
sd = 1
# years = [1990, 2019]  # that have a deviation
b0_weight = 1  # of the prior on log B0

[fleets.trawl]
timing = 0.5
selectivity = [48, 55]  # the prior's L50 and L95; two more make a dome

[fleets.survey]
timing = 0.75
selectivity = [40, 50, 62, 78]
index = "biomass"  # or "numbers"
)toml";
}

}  // namespace shoal::models::length
