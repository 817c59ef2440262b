// Figures of the main fit.
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/text.hpp"
#include "report/sections.hpp"

namespace shoal::report {
namespace {

struct QuantityWords {
  std::string title;
  std::string axis;
  std::string unit;  // A key of the study's [units], or else the unit itself.
};

QuantityWords words_for(const std::string& quantity) {
  static const std::map<std::string, QuantityWords> known{
      {"ssb", {"Spawning stock biomass", "SSB", "biomass"}},
      {"fbar", {"Mean fishing mortality", "Mean F", "per year"}},
      {"mean_z", {"Mean total mortality", "Mean Z", "per year"}},
      {"recruitment", {"Recruitment", "Recruits", "numbers"}},
      {"biomass", {"Total biomass", "Biomass", "biomass"}},
      {"ssb_relative", {"SSB relative to the reference year", "Ratio", ""}},
      {"b_bmsy", {"Biomass relative to Bmsy", "B / Bmsy", ""}},
      {"f_fmsy", {"Fishing relative to Fmsy", "F / Fmsy", ""}},
      {"process_multiplier", {"Process deviations", "Multiplier of biomass", ""}},
      {"exploitable_biomass", {"Exploitable biomass", "Biomass", "biomass"}},
      {"harvest_rate", {"Harvest rate", "Catch / exploitable biomass", ""}},
      {"depletion", {"Depletion", "SSB / B0", ""}},
      {"catch", {"Catch", "Catch", "biomass"}}};
  if (const std::vector<std::string> parts = io::split(quantity, "_"); parts.size() > 1 && parts[0] == "m") {
    return {"Natural mortality: " + (parts.size() == 3 ? "ages " + parts[1] + "-" + parts[2] : parts[1]), "M",
            "per year"};
  }
  static const std::map<std::string, QuantityWords> by_fleet{
      {"biomass_", {"Biomass selected by ", "Biomass", "biomass"}},
      {"catch_", {"Catch of ", "Catch", "biomass"}},
      {"fbar_", {"Mean fishing mortality of ", "Mean F", "per year"}},
      {"share_", {"Share of SSB in ", "Share", ""}}};
  for (const auto& [prefix, words] : by_fleet) {
    if (quantity.starts_with(prefix)) return {words.title + quantity.substr(prefix.size()), words.axis, words.unit};
  }
  const auto found = known.find(quantity);
  return found == known.end() ? QuantityWords{quantity, quantity, {}} : found->second;
}

/// A year's many small counts say little one by one, so they are added up.
void add_count_panels(const Rows& fleet, Figure& figure) {
  for (const auto& [column, axis] : {std::pair("year", Axis{.label = "Year of release", .whole = true}),
                                     {"age", Axis{.label = "Age at release", .whole = true}}}) {
    std::vector<Rows> groups = fleet.by(column);
    std::ranges::sort(groups, {}, [key = column](const Rows& group) { return group.number(key); });
    Panel panel{{},
                axis,
                {.label = "Recaptures", .from_zero = true},
                {{Layer::Kind::kLine, kBlue}, {Layer::Kind::kPoints, kBlack}}};
    for (const Rows& group : groups) {
      for (Layer& layer : panel.layers) {
        const std::vector<double> counts = group.numbers(layer.kind == Layer::Kind::kLine ? "fitted" : "observed");
        layer.x.push_back(group.number(column));
        layer.y.push_back(std::accumulate(counts.begin(), counts.end(), 0.0));
      }
    }
    figure.panels.push_back(std::move(panel));
  }
  figure.columns = 2;
}

std::string age_title(const Rows& age) {
  if (std::isnan(age.number("age"))) return "All ages";
  return fmt::format("{} {}", age.text("kind") == "period" ? "Period" : "Age", age.number("age"));
}

Figure fleet_fit_figure(const Rows& fleet, int number) {
  Figure figure{fmt::format("fit-{}", number), "Fit to " + fleet.text("fleet"), {}, 3};
  figure.legend = {{"Observed", Layer::Kind::kPoints, kBlack}, {"Fitted", Layer::Kind::kLine, kBlue}};
  if (fleet.text("kind") == "count") {
    add_count_panels(fleet, figure);
    return figure;
  }
  const std::vector<double> observed = fleet.numbers("observed");
  const std::string label = io::is_among(fleet.text("kind"), "amount period") ? "Value"
                            : fleet.text("kind") == "logit"                   ? "Logit"
                                                                              : "Ratio";
  const bool positive =
      label != "Logit" && std::none_of(observed.begin(), observed.end(), [](double value) { return value <= 0.0; });
  for (const Rows& age : fleet.by("age")) {
    figure.panels.push_back({age_title(age),
                             year_axis(),
                             {.label = label + (positive ? " (log scale)" : ""), .log = positive},
                             {layer_of(Layer::Kind::kLine, kBlue, age, "year", "fitted"),
                              layer_of(Layer::Kind::kPoints, kBlack, age, "year", "observed")}});
  }
  if (figure.panels.size() <= 2 || figure.panels.size() == 4) figure.columns = 2;
  return figure;
}

/// `number` is 0 for the F of all fleets.
Figure fishing_figure(const Rows& f, int number = 0) {
  Figure figure{number == 0 ? "selectivity" : fmt::format("selectivity-{}", number),
                "Fishing mortality at age, and selectivity" + (number == 0 ? "" : ": " + f.text("fleet")),
                "Selectivity is F at age as a share of that year's largest."};
  if (f.empty()) return figure;
  figure.columns = columns_for_bubbles(f);
  Panel by_year{
      "F at age", year_axis(), age_axis(), {layer_of(Layer::Kind::kBubbles, kGrey, f, "year", "age", "estimate")}};
  const std::vector<double>& all = by_year.layers[0].z;
  figure.bubble_size = 2.0 * *std::max_element(all.begin(), all.end());
  figure.legend.push_back(
      {fmt::format("F = {:.2g}", figure.bubble_size / 2.0), Layer::Kind::kBubbles, kGrey, figure.bubble_size / 2.0});
  Panel selectivity{"Selectivity", age_axis(), {.label = "Share of the largest F", .from_zero = true}};
  const std::vector<Rows> years = f.by("year");
  const int shown = std::min(5, static_cast<int>(years.size()));
  for (int i = 0; i < shown; ++i) {
    const Rows& year = years[i * (years.size() - 1) / std::max(shown - 1, 1)];
    Layer line = layer_of(Layer::Kind::kLine, i, year, "age", "estimate");
    const double largest = *std::max_element(line.y.begin(), line.y.end());
    for (double& value : line.y) value /= largest;
    selectivity.layers.push_back(std::move(line));
    figure.legend.push_back({fmt::format("{}", year.number("year")), Layer::Kind::kLine, i});
  }
  figure.panels = {std::move(by_year), std::move(selectivity)};
  return figure;
}

void add_biology_figures(const Rows& details, Section& section) {
  for (const auto& [key, title] : {std::pair<std::string, std::string>("stock_weight", "Stock weight"),
                                   {"catch_weight", "Catch weight"},
                                   {"maturity", "Maturity"},
                                   {"natural_mortality", "Natural mortality"}}) {
    for (const Rows& fleet : details.where("quantity", key + "_observed").by("fleet")) {
      const std::string& name = fleet.text("fleet");
      Figure figure{fmt::format("{}-{}", key, section.figures.size()),
                    fmt::format("{}{}{} as a process", title, name.empty() ? "" : " of ", name),
                    {},
                    3};
      figure.legend = {{"Observed", Layer::Kind::kPoints, kBlack}, {"Fitted", Layer::Kind::kLine, kBlue}};
      const Rows fitted = details.where("quantity", key).where("fleet", name);
      for (const Rows& age : fleet.by("age")) {
        figure.panels.push_back(
            {fmt::format("Age {}", age.number("age")),
             year_axis(),
             {.label = title, .from_zero = true},
             {layer_of(Layer::Kind::kLine, kBlue, fitted.where("age", age.number("age")), "year", "estimate"),
              layer_of(Layer::Kind::kPoints, kBlack, age, "year", "estimate")}});
      }
      section.add(std::move(figure));
    }
  }
}

Figure landings_figure(const Rows& details) {
  const Rows multipliers = details.where("quantity", "landings_multiplier");
  if (multipliers.empty()) return {};
  Figure figure{"landings", "Landings within their bounds", "Estimated landings as a multiple of those reported.", 1};
  figure.legend = {{"Estimate", Layer::Kind::kLine, kBlue}, {"Bounds", Layer::Kind::kBand, kGrey}};
  Layer bounds = layer_of(Layer::Kind::kBand, kGrey, details.where("quantity", "landings_lower"), "year", "estimate");
  bounds.z = details.where("quantity", "landings_upper").numbers("estimate");
  figure.panels = {
      {{},
       year_axis(),
       {"Estimated / reported"},
       {std::move(bounds), rule_at(1.0), layer_of(Layer::Kind::kLine, kBlue, multipliers, "year", "estimate")}}};
  return figure;
}

Figure process_error_figure(const Rows& errors) {
  if (errors.empty()) return {};
  Figure figure{"process-errors", "Process errors",
                "Log numbers less what the cohort's survivors would give. Negative errors act like extra mortality.",
                1};
  figure.bubble_size = 0.5;
  for (const double size : {-0.5, -0.1, 0.1, 0.5})
    figure.legend.push_back({fmt::format("{:+}", size), Layer::Kind::kBubbles, kBlue, size});
  figure.panels = {
      {{}, year_axis(), age_axis(), {layer_of(Layer::Kind::kBubbles, kBlue, errors, "year", "age", "estimate")}}};
  return figure;
}

Figure catchability_figure(const Rows& catchability) {
  Figure figure{"catchability", "Catchability at age", "Index units for each unit of numbers.", 3};
  for (const Rows& fleet : catchability.by("fleet")) {
    figure.panels.push_back({fleet.text("fleet"),
                             age_axis(),
                             {.label = "Catchability", .from_zero = true},
                             {layer_of(Layer::Kind::kLine, kBlue, fleet, "age", "estimate"),
                              layer_of(Layer::Kind::kPoints, kBlue, fleet, "age", "estimate")}});
  }
  return figure;
}

}  // namespace

std::string quantity_title(const std::string& quantity) { return words_for(quantity).title; }

Panel quantity_panel(const Outcome& outcome, const std::string& quantity) {
  const QuantityWords words = words_for(quantity);
  std::string unit = words.unit;
  if (unit == "biomass" || unit == "numbers") {
    const io::Value& stated = outcome.summary["units"][unit];
    unit = stated ? stated.text() : "units of the data";
  }
  return {words.title, year_axis(), {.label = words.axis + (unit.empty() ? "" : " (" + unit + ")"), .from_zero = true}};
}

Figure series_figure(const Outcome& outcome, int style) {
  Figure figure{"series", "Estimates with 95% intervals"};
  figure.legend = {{"Estimate", Layer::Kind::kLine, style},
                   {"95% interval", Layer::Kind::kBand, style == kBlack ? kGrey : style}};
  for (const Rows& series : Rows(outcome.find("series")).by("quantity")) {
    Panel panel = quantity_panel(outcome, series.text("quantity"));
    panel.layers = {layer_of(Layer::Kind::kBand, figure.legend[1].style, series, "year", "lower", "upper"),
                    layer_of(Layer::Kind::kLine, style, series, "year", "estimate")};
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure residual_figure(const Rows& residuals, std::string_view group) {
  Figure figure{.columns = columns_for_bubbles(residuals)};
  for (const double size : {-3.0, -1.0, 1.0, 3.0})
    figure.legend.push_back({fmt::format("{:+}", size), Layer::Kind::kBubbles, kBlue, size});
  for (const Rows& part : residuals.by(group)) {
    Panel panel{part.text(group),
                year_axis(),
                age_axis(),
                {layer_of(Layer::Kind::kBubbles, kBlue, part, "year", "age", "residual")}};
    if (part.by("age").size() == 1) {
      panel.y = {"Residual"};
      panel.layers = {rule_at(0.0), layer_of(Layer::Kind::kBubbles, kBlue, part, "year", "residual", "residual")};
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Section stock_section(const Outcome& outcome) {
  Section section{"The stock", {}, {"percentiles"}};
  section.add(series_figure(outcome, kBlue));
  const Rows details(outcome.find("at_age"));
  section.add(fishing_figure(details.where("quantity", "f")));
  int number = 0;
  for (const Rows& fleet : details.where("quantity", "fleet_f").by("fleet"))
    section.add(fishing_figure(fleet, ++number));
  add_biology_figures(details, section);
  section.add(landings_figure(details));
  section.add(process_error_figure(details.where("quantity", "process_error")));
  return section;
}

Section fit_section(const Outcome& outcome) {
  Section section{"The fit to the data", {}, {"parameters", "statistics", "starts", "start_values"}};
  const Rows observations(outcome.find("observations"));
  if (!observations.has("fitted")) return section;
  Figure residuals = residual_figure(observations, "fleet");
  residuals.name = "residuals-at-mode";
  residuals.title = "Standardised residuals";
  residuals.caption = "Positive where the observation is above the fit.";
  if (const io::Value& states = outcome.summary["states"]; states && states.big_whole() > 0) {
    residuals.caption +=
        " The states have followed these, so their sd is below 1; 'shoal diagnose' gives one-step-ahead residuals.";
  }
  section.add(std::move(residuals));
  int number = 0;
  for (const Rows& fleet : observations.by("fleet")) section.add(fleet_fit_figure(fleet, ++number));
  section.add(catchability_figure(Rows(outcome.find("at_age")).where("quantity", "catchability")));
  return section;
}

}  // namespace shoal::report
