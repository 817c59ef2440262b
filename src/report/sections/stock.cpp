// What the main fit says of the stock.
#include <algorithm>
#include <cmath>
#include <map>

#include "inference/statistics.hpp"
#include "io/limits.hpp"
#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

Figure series_figure(const Results& results) {
  Figure figure{"series", "Estimates with 95% intervals"};
  figure.legend = {{"Estimate", Mark::kLine, kBlue}, {"95% interval", Mark::kBand, kBlue}};
  const std::vector<Level> levels = levels_of(results);
  for (const Rows& series : results.rows("series").by("quantity"))
    add_levels(levels, series.text("quantity"), figure.panels.emplace_back(series_panel(results, series, kBlue)),
               figure);
  return figure;
}

/// Where the results have curves for them, those are drawn with the reference points.
Figure recruit_figure(const Results& results) {
  Figure figure{"stock-and-recruits", "Stock and recruits", "Each point is labelled with the year of spawning.", 1};
  const double age = Results::number_in(results.summary["roles"]["recruitment_age"]);
  if (std::isnan(age) || !results.rows("stock_recruit").empty()) return figure;
  const Rows recruits = results.rows("series").where("quantity", "recruitment");
  Layer years{Mark::kYears};
  for (const Rows& parents : results.rows("series").where("quantity", "ssb").each()) {
    const Rows young = recruits.where("year", parents.number("year") + age);
    if (young.empty()) continue;
    years.x.insert(years.x.begin(), parents.number("estimate"));
    years.y.insert(years.y.begin(), young.number("estimate"));
    years.z.insert(years.z.begin(), parents.number("year"));
  }
  if (years.x.empty()) return figure;
  const QuantityWords words = quantity_words(results, "recruitment");
  figure.panels = {{words.title,
                    quantity_words(results, "ssb").axis(),
                    words.axis(),
                    {{Mark::kPoints, kBlue, years.x, years.y}, years}}};
  return figure;
}

/// Bubbles by year and age, with a key for the largest.
Figure at_age_figure(Figure figure, const Rows& cells) {
  const double largest = highest_of(cells.numbers("estimate"));
  if (largest <= 0.0) return figure;
  figure.columns = columns_for_bubbles(cells);
  figure.bubble_size = 0.7 * largest;
  figure.legend = {{number(largest), Mark::kBubbles, kGrey, largest}};
  figure.panels = {{{}, year_axis(), age_axis(), {layer_of(Mark::kBubbles, kGrey, cells, "year", "age", "estimate")}}};
  return figure;
}

/// `fleet` is 0 for the F of all fleets.
Figure fishing_figure(const Rows& f, int fleet = 0) {
  const Text title = "Fishing mortality at age, and selectivity";
  Figure figure = at_age_figure({fleet == 0 ? "selectivity" : fmt::format("selectivity-{}", fleet),
                                 fleet == 0 ? title : say("{}: {}", title, name(f.text("fleet"))),
                                 "Selectivity is F at age as a share of that year's largest."},
                                f);
  if (figure.panels.empty()) return figure;
  figure.panels[0].title = "F at age";
  figure.legend[0].label = say("F = {}", figure.legend[0].label);
  figure.bubble_size *= 2.0;
  Panel selectivity{"Selectivity", age_axis(), {.label = "Share of the largest F", .from_zero = true}};
  const std::vector<Rows> years = f.by("year");
  const int shown = std::min(5, static_cast<int>(years.size()));
  for (int i = 0; i < shown; ++i) {
    const Rows& year = years[i * (years.size() - 1) / std::max(shown - 1, 1)];
    Layer line = layer_of(Mark::kLine, figure.style_for(whole(year.number("year"))), year, "age", "estimate");
    const double largest = highest_of(line.y);
    for (double& value : line.y) value /= largest;
    selectivity.layers.push_back(std::move(line));
  }
  figure.panels.push_back(std::move(selectivity));
  return figure;
}

Figure numbers_figure(const Results& results, const Rows& numbers) {
  Figure figure = at_age_figure(
      {"numbers-at-age", quantity_words(results, "recruitment").with_unit("Numbers at age"), "On 1 January."}, numbers);
  figure.columns = 1;
  return figure;
}

void add_biology_processes(const Rows& details, Section& section) {
  for (const auto& [key, title] : biology_tables()) {
    for (const Rows& fleet : details.where("quantity", key + "_observed").by("fleet")) {
      const std::string& own = fleet.text("fleet");
      Figure figure{fmt::format("process-{}", section.items.size()),
                    say("{} as a process", own.empty() ? title : say("{}, {}", title, name(own))),
                    {},
                    3};
      figure.legend = observed_and_fitted();
      const Rows fitted = details.where("quantity", key).where("fleet", own);
      for (const Rows& age : fleet.by("age")) {
        figure.panels.push_back(
            {say("Age {}", whole(age.number("age"))),
             year_axis(),
             {.label = title, .from_zero = true},
             {layer_of(Mark::kLine, kBlue, fitted.where("age", age.number("age")), "year", "estimate"),
              layer_of(Mark::kPoints, kBlack, age, "year", "estimate")}});
      }
      section.add(std::move(figure));
    }
  }
}

Figure landings_figure(const Rows& details) {
  const Rows multipliers = details.where("quantity", "landings_multiplier");
  if (multipliers.empty()) return {};
  Figure figure{"landings", "Landings within their bounds", "Estimated landings as a multiple of those reported.", 1};
  figure.legend = {{"Estimate", Mark::kLine, kBlue}, {"Bounds", Mark::kBand, kGrey}};
  Layer bounds = layer_of(Mark::kBand, kGrey, details.where("quantity", "landings_lower"), "year", "estimate");
  bounds.z = details.where("quantity", "landings_upper").numbers("estimate");
  figure.panels = {{{},
                    year_axis(),
                    {"Estimated / reported"},
                    {std::move(bounds), rule_at(1.0), layer_of(Mark::kLine, kBlue, multipliers, "year", "estimate")}}};
  return figure;
}

Figure process_error_figure(const Rows& errors) {
  if (errors.empty()) return {};
  Figure figure{"process-errors", "Process errors",
                "Log numbers less what the cohort's survivors would give. Negative errors act like extra mortality.",
                1};
  figure.bubble_size = 0.5;
  figure.legend = signed_keys(0.1, 0.5);
  figure.panels = {{{}, year_axis(), age_axis(), {layer_of(Mark::kBubbles, kBlue, errors, "year", "age", "estimate")}}};
  return figure;
}

Figure error_against_fishing_figure(const Rows& details) {
  Figure figure{"process-errors-and-f", "Process errors against F",
                "F is the cohort's in the year before. A trend suggests that the catch is misreported.", 4};
  for (const Rows& age : details.where("quantity", "process_error").by("age")) {
    const Rows fishing = details.where("quantity", "f").where("age", age.number("age") - 1.0);
    Layer points{Mark::kPoints, kBlue};
    for (const Rows& error : age.each()) {
      const double f = fishing.where("year", error.number("year") - 1.0).number("estimate");
      if (std::isnan(f) || f <= 0.0) continue;
      points.x.push_back(f);
      points.y.push_back(error.number("estimate"));
    }
    if (points.x.size() < 3) continue;
    figure.panels.push_back(
        {say("Age {} (r = {})", whole(age.number("age")), decimals(inference::correlation(points.x, points.y), 2)),
         {.label = verbatim("F"), .from_zero = true},
         {"Error"},
         {rule_at(0.0), points}});
  }
  return figure;
}

Listing all_series_listing(const Results& results) {
  const bool has_percentiles = !results.rows("percentiles").empty();
  const auto words = [&](const Rows& row) { return quantity_words(results, row.text("quantity")); };
  return list_rows(
      {has_percentiles ? "percentiles" : "series", has_percentiles ? "Percentiles of every series" : "Every series"},
      results.rows(has_percentiles ? "percentiles" : "series").each(),
      {{"Quantity", [&](const Rows& row) { return words(row).with_unit(words(row).title); }},
       Shown::of("Year", "year", whole),
       Shown::of("Estimate", "estimate"),
       Shown::of("Lower 95% limit", "lower"),
       Shown::of("Upper 95% limit", "upper"),
       Shown::of("Sd of its log", "log_sd"),
       Shown::of("5th percentile", "p05"),
       Shown::of("Median", "p50"),
       Shown::of("95th percentile", "p95")});
}

}  // namespace

Section stock_section(const Results& results) {
  Section section{"stock", "The stock"};
  section.add(series_figure(results));
  section.add(yearly_listing(results, {"by-year", "Summary by year, with 95% limits"}, io::kMaxYears));
  section.add(all_series_listing(results));
  section.add(recruit_figure(results));
  const Rows details = results.rows("at_age");
  section.add(numbers_figure(results, details.where("quantity", "n")));
  section.add(fishing_figure(details.where("quantity", "f")));
  int fleet = 0;
  for (const Rows& own : details.where("quantity", "fleet_f").by("fleet")) section.add(fishing_figure(own, ++fleet));
  add_biology_processes(details, section);
  section.add(landings_figure(details));
  section.add(process_error_figure(details.where("quantity", "process_error")));
  section.add(error_against_fishing_figure(details));
  return section;
}

}  // namespace shoal::report
