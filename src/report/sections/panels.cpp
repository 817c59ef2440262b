#include "report/sections/panels.hpp"

#include <algorithm>
#include <cmath>
#include <set>

namespace shoal::report {

Layer broken_at_gaps(const Layer& layer) {
  Layer broken{layer.kind, layer.style};
  for (std::size_t i = 0; i < layer.x.size(); ++i) {
    for (const auto values : {&Layer::x, &Layer::y, &Layer::z}) {
      if ((layer.*values).empty()) continue;
      if (i > 0 && layer.x[i] - layer.x[i - 1] > 1.5) (broken.*values).push_back(io::kMissing);
      (broken.*values).push_back((layer.*values)[i]);
    }
  }
  return broken;
}

double highest_of(const std::vector<double>& values) {
  double highest = 0.0;
  for (const double value : values) highest = std::fmax(highest, value);
  return highest;
}

std::vector<LegendEntry> signed_keys(double small, double large) {
  std::vector<LegendEntry> keys;
  for (const double size : {-large, -small, small, large})
    keys.push_back({change(size, small < 1.0 ? 1 : 0), Mark::kBubbles, kBlue, size});
  return keys;
}

std::vector<LegendEntry> observed_and_fitted() {
  return {{"Observed", Mark::kPoints, kBlack}, {"Fitted", Mark::kLine, kBlue}};
}

std::vector<Level> levels_of(const Results& results) {
  const Roles roles(results);
  std::vector<Level> levels;
  for (const Rows& row : results.rows("reference_levels").each())
    levels.push_back({row.text("name"), row.text("quantity"), row.number("value")});
  for (const auto& [point, quantity] :
       {std::pair<std::string, std::string>("Bmsy", roles.stock), {"Fmsy", roles.fishing}}) {
    const double value = std::fmax(results.rows("estimates").where("name", point).number("estimate"),
                                   results.rows("statistics").where("name", point).number("value"));
    if (std::isfinite(value) && std::ranges::count(levels, point, &Level::name) == 0)
      levels.push_back({point, quantity, value});
  }
  if (const double limit = results.number("lrp"); limit > 0.0 && std::ranges::count(levels, limit, &Level::value) == 0)
    levels.insert(levels.begin(), {"limit of the risk", roles.stock, limit});
  return levels;
}

void add_levels(const std::vector<Level>& levels, const std::string& quantity, Panel& panel, Figure& figure) {
  if (quantity == "b_bmsy" || quantity == "f_fmsy" || quantity == "process_multiplier")
    panel.layers.push_back(rule_at(1.0));
  // A level has the same colour in every figure.
  int style = kBlue;
  for (const Level& level : levels) {
    ++style;
    if (level.quantity != quantity) continue;
    const Text label = say("{} = {}", point_name(level.name), number(level.value));
    panel.layers.push_back(rule_at(level.value, figure.enter({label, Mark::kRule, style})));
  }
}

Panel quantity_panel(const Results& results, const std::string& quantity) {
  const QuantityWords words = quantity_words(results, quantity);
  return {words.title, year_axis(), words.axis()};
}

Panel series_panel(const Results& results, const Rows& series, int style) {
  Panel panel = quantity_panel(results, series.text("quantity"));
  panel.layers = {
      broken_at_gaps(layer_of(Mark::kBand, style == kBlack ? kGrey : style, series, "year", "lower", "upper")),
      broken_at_gaps(layer_of(Mark::kLine, style, series, "year", "estimate"))};
  return panel;
}

std::vector<LegendEntry> fan_legend() {
  return {
      {"Fit", Mark::kLine, kBlack}, {"Median", Mark::kLine, kBlue}, {"50% and 95% of replicates", Mark::kBand, kBlue}};
}

Panel fan_panel(const Results& results, const Rows& quantity) {
  constexpr std::ptrdiff_t kYearsOfHistory = 15;
  Panel panel = quantity_panel(results, quantity.text("quantity"));
  Layer past = layer_of(Mark::kLine, kBlack, results.rows("series").where("quantity", quantity.text("quantity")),
                        "year", "estimate");
  for (std::vector<double>* values : {&past.x, &past.y})
    values->erase(values->begin(), values->end() - std::min(kYearsOfHistory, std::ssize(*values)));
  panel.layers = {layer_of(Mark::kBand, kBlue, quantity, "year", "lower", "upper"),
                  layer_of(Mark::kBand, kBlue, quantity, "year", "lower_quartile", "upper_quartile"), std::move(past),
                  layer_of(Mark::kLine, kBlue, quantity, "year", "median")};
  return panel;
}

Figure against_main_fit(const Results& results, std::string_view table, Figure figure) {
  if (results.rows(table).empty()) return figure;
  figure.legend = {{"All the data", Mark::kLine, kBlack}, {"95% interval", Mark::kBand, kGrey}};
  const std::vector<Rows> runs = results.rows(table).where("status", "converged").by("run");
  for (const Rows& series : results.rows("series").by("quantity")) {
    Panel& panel = figure.panels.emplace_back(series_panel(results, series, kBlack));
    for (const Rows& run : runs) {
      const Rows own = run.where("quantity", series.text("quantity"));
      if (own.empty()) continue;
      const int style = figure.style_for(name(run.text("run")));
      panel.layers.insert(panel.layers.end(), {layer_of(Mark::kLine, style, own, "year", "estimate"),
                                               layer_of(Mark::kIntervals, style, own.last(), "year", "lower", "upper"),
                                               layer_of(Mark::kPoints, style, own.last(), "year", "estimate")});
    }
  }
  return figure;
}

std::vector<std::string> main_quantities(const Results& results) {
  const Roles roles(results);
  const Rows series = results.rows("series");
  std::vector<std::string> found;
  for (const std::string& quantity :
       {roles.stock, roles.fishing.empty() ? "mean_z" : roles.fishing, std::string("recruitment"), roles.yield}) {
    if (!series.where("quantity", quantity).empty()) found.push_back(quantity);
  }
  if (found.empty() && !series.empty()) found.push_back(series.text("quantity"));
  return found;
}

Listing yearly_listing(const Results& results, Listing listing, int years) {
  std::vector<Rows> rows = results.rows("series").by("year");
  std::ranges::sort(rows, {}, [](const Rows& year) { return year.number("year"); });
  rows.erase(rows.begin(), rows.end() - std::min<std::ptrdiff_t>(years, std::ssize(rows)));
  std::vector<Shown> columns{Shown::of("Year", "year", whole)};
  for (const std::string& quantity : main_quantities(results)) {
    const auto part = [&](const Text& heading, const char* column) {
      columns.push_back({heading, [quantity, column](const Rows& year) {
                           return number(year.where("quantity", quantity).number(column));
                         }});
    };
    const QuantityWords words = quantity_words(results, quantity);
    part(words.heading(), "estimate");
    if (quantity == Roles(results).yield) continue;
    part(say("{}, low", words.brief), "lower");
    part(say("{}, high", words.brief), "upper");
  }
  return list_rows(std::move(listing), rows, columns);
}

Listing recruitment_listing(const Results& results) {
  Listing listing{"future-recruitment", "Future recruitment", {}, {"Scenario", "Recruitment"}};
  for (const io::Value& scenario : results.summary["recruitment"].entries())
    listing.rows.push_back({name(scenario.key()), message(scenario.text())});
  return listing;
}

Shown meaning_column() {
  return {"Meaning", [](const Rows& row) { return point_meaning(row.text("name")); }};
}

Shown unit_column(const Results& results) {
  return {"Unit", [&results](const Rows& row) {
            return quantity_words(results, point_quantity(results, row.text("name"))).unit;
          }};
}

Shown label_column(const Results& results) {
  return Shown::of("Meaning", "label", results.summary["equations"] ? verbatim : message);
}

}  // namespace shoal::report
