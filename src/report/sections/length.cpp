// Figures of the catch-at-length model.
#include <cmath>

#include "inference/statistics.hpp"
#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

Axis length_axis() { return {"Length"}; }

Text sample_title(const Rows& rows) {
  const Text fleet = name(rows.text("fleet"));
  return rows.text("sex") == "combined" ? fleet : say("{}, {}", fleet, name(rows.text("sex")));
}

/// The mean over years at each length, without missing values.
Layer mean_by_length(Mark kind, int style, const Rows& rows, const char* column) {
  Layer layer{kind, style};
  for (const Rows& bin : rows.by("length")) {
    std::vector<double> values = bin.numbers(column);
    std::erase_if(values, [](double value) { return std::isnan(value); });
    layer.x.push_back(bin.number("length"));
    layer.y.push_back(inference::mean(values));
  }
  return layer;
}

Figure growth_figure(const Rows& growth) {
  Figure figure{"growth", "Growth and maturity", "Means at age, over the lengths of that age.", 3};
  for (const auto& [column, title] :
       {std::pair<const char*, Text>("length", "Length"), {"weight", "Weight"}, {"maturity", "Maturity"}}) {
    Panel panel{title, age_axis(), {.label = title, .from_zero = true}};
    for (const Rows& sex : growth.by("sex"))
      panel.layers.push_back(layer_of(Mark::kLine, figure.style_for(name(sex.text("sex"))), sex, "age", column));
    if (!growth.empty()) figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure fleet_figure(const Results& results) {
  Figure figure{"selectivity-at-length", "Selectivity, harvest rates and equilibrium",
                "Selectivity is the last year's. A fleet's harvest rate is of the fish that it selects. In "
                "equilibrium, each fleet takes its share."};
  Panel selectivity{"Selectivity", length_axis(), {.label = "Share selected", .from_zero = true}};
  for (const Rows& fleet : results.rows("selectivity").by("fleet"))
    selectivity.layers.push_back(
        layer_of(Mark::kLine, figure.style_for(name(fleet.text("fleet"))), fleet, "length", "selectivity"));
  if (selectivity.layers.empty()) return {};
  Panel rates{"Harvest rate by fleet", year_axis(), {.label = "Harvest rate", .from_zero = true}};
  for (const Rows& fleet : results.rows("at_age").where("quantity", "fleet_harvest_rate").by("fleet"))
    rates.layers.push_back(
        broken_at_gaps(layer_of(Mark::kLine, figure.style_for(name(fleet.text("fleet"))), fleet, "year", "estimate")));
  figure.panels.push_back(std::move(selectivity));
  if (!rates.layers.empty()) figure.panels.push_back(std::move(rates));
  const double umsy = results.rows("statistics").where("name", "Umsy").number("value");
  figure.legend.push_back({say("{} = {}", point_name("Umsy"), number(umsy)), Mark::kUpright, kBlack});
  for (const auto& [column, quantity, title] :
       {std::tuple("yield", "catch", "Equilibrium yield"), {"ssb", "ssb", "Equilibrium stock"}}) {
    figure.panels.push_back({title,
                             quantity_words(results, "harvest_rate").axis(),
                             quantity_words(results, quantity).axis(),
                             {layer_of(Mark::kLine, kGrey, results.rows("yield_curve"), "harvest_rate", column),
                              upright_at(umsy, kBlack)}});
  }
  return figure;
}

Figure yearly_length_figure(const Rows& samples, std::size_t place) {
  Figure figure{fmt::format("lengths-{}", place), say("Lengths by year: {}", sample_title(samples)), {}, 5};
  figure.legend = {{"Observed", Mark::kBars, kBlue}, {"Fitted", Mark::kLine, kBlack}};
  const Axis common{.from_zero = true, .spans = {highest_of(samples.numbers("observed"))}};
  for (const Rows& year : samples.by("year")) {
    figure.panels.push_back({whole(year.number("year")),
                             length_axis(),
                             common,
                             {layer_of(Mark::kBars, kBlue, year, "length", "observed"),
                              layer_of(Mark::kLine, kBlack, year, "length", "fitted")}});
  }
  return figure;
}

}  // namespace

Section length_section(const Results& results) {
  Figure means{"length-compositions", "Length compositions", "Means over the years.", 3};
  means.legend = observed_and_fitted();
  Figure residuals{"length-residuals", "Standardised residuals of the lengths",
                   "Positive where the observation is above the fit."};
  residuals.bubble_size = 6.0;
  residuals.legend = signed_keys(1.0, 3.0);
  std::vector<Figure> by_year;
  for (const Rows& fleet : results.rows("length_fits").by("fleet")) {
    for (const Rows& sex : fleet.by("sex")) {
      const auto add_means = [&](const Text& title, const char* observed, const char* fitted) {
        means.panels.push_back(
            {title,
             length_axis(),
             {.label = "Proportion", .from_zero = true},
             {mean_by_length(Mark::kLine, kBlue, sex, fitted), mean_by_length(Mark::kPoints, kBlack, sex, observed)}});
      };
      add_means(sample_title(sex), "observed", "fitted");
      if (!std::isnan(sex.number("fitted_female_share")))
        add_means(say("{}, share female", name(sex.text("fleet"))), "observed_female_share", "fitted_female_share");
      residuals.panels.push_back({sample_title(sex),
                                  year_axis(),
                                  length_axis(),
                                  {layer_of(Mark::kBubbles, kBlue, sex, "year", "length", "residual")}});
      by_year.push_back(yearly_length_figure(sex, by_year.size() + 1));
    }
  }
  Section section{"lengths", "Lengths"};
  section.add(growth_figure(results.rows("growth")));
  section.add(fleet_figure(results));
  section.add(std::move(means));
  section.add(std::move(residuals));
  for (Figure& figure : by_year) section.add(std::move(figure));
  return section;
}

}  // namespace shoal::report
