// What a meeting looks at first: the answer to the command, and a page of advice.
#include <algorithm>
#include <cmath>
#include <ranges>

#include "io/text.hpp"
#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

Figure sheet_figure(const Results& results) {
  Figure figure{"advice", "The stock and its fishery"};
  figure.is_compact = true;
  figure.legend = {{"Estimate", Mark::kLine, kBlue}, {"95% interval", Mark::kBand, kBlue}};
  const std::vector<Level> levels = levels_of(results);
  const std::vector<std::string> quantities = main_quantities(results);
  // As ICES lays them out: catch, recruitment, fishing, stock.
  for (const std::string& quantity : std::views::reverse(quantities)) {
    const Rows series = results.rows("series").where("quantity", quantity);
    Panel& panel = figure.panels.emplace_back(series_panel(results, series, kBlue));
    if (quantity == Roles(results).yield) panel.layers = {layer_of(Mark::kBars, kBlue, series, "year", "estimate")};
    add_levels(levels, quantity, panel, figure);
  }
  return figure;
}

/// Against each level, in the last year of its series.
Listing status_listing(const Results& results) {
  Listing listing{"status",
                  "Status",
                  "The ratio's limits take the level as exact, unless the model estimates the ratio itself.",
                  {"Quantity", "Year", "Reference point", "Level", "Ratio", "Low", "High", "Status"}};
  listing.toned_column = listing.headings.size() - 1;
  const Roles roles(results);
  const Rows series = results.rows("series");
  for (const Level& level : levels_of(results)) {
    const Rows own_ratio = series.where("quantity", level.name == "Bmsy"   ? "b_bmsy"
                                                    : level.name == "Fmsy" ? "f_fmsy"
                                                                           : "");
    const Rows rows = own_ratio.empty() ? series.where("quantity", level.quantity) : own_ratio;
    if (rows.empty() || level.value <= 0.0) continue;
    const auto ratio = [&](const char* column) {
      return rows.last().number(column) / (own_ratio.empty() ? level.value : 1.0);
    };
    const bool is_above = ratio("estimate") > 1.0;
    const bool is_unsure = ratio("lower") < 1.0 && ratio("upper") > 1.0;
    const Text side = is_above ? "Above" : "Below";
    listing.rows.push_back({quantity_words(results, level.quantity).heading(), whole(rows.last().number("year")),
                            point_name(level.name), number(level.value), decimals(ratio("estimate"), 2),
                            decimals(ratio("lower"), 2), decimals(ratio("upper"), 2),
                            is_unsure ? say("{}, but not clearly", side) : side});
    listing.tones.push_back(is_unsure                                     ? Tone::kMixed
                            : is_above == (level.quantity == roles.stock) ? Tone::kGood
                                                                          : Tone::kBad);
  }
  return listing;
}

}  // namespace

Listing last_year_listing(const Results& results) {
  std::vector<Rows> rows;
  std::vector<std::string> quantities = main_quantities(results);
  quantities.insert(quantities.end(), {"b_bmsy", "f_fmsy", "depletion"});
  for (const std::string& quantity : quantities) {
    if (const Rows series = results.rows("series").where("quantity", quantity); !series.empty())
      rows.push_back(series.last());
  }
  const auto words = [&](const Rows& row) { return quantity_words(results, row.text("quantity")); };
  return list_rows({"last-year", "The last year"}, rows,
                   {{"Quantity", [&](const Rows& row) { return words(row).title; }},
                    {"Unit", [&](const Rows& row) { return words(row).unit; }},
                    Shown::of("Year", "year", whole),
                    Shown::of("Estimate", "estimate"),
                    Shown::of("Lower 95% limit", "lower"),
                    Shown::of("Upper 95% limit", "upper")});
}

Section answer_section(const Results& results) {
  Section section;
  for (const auto make : {performance_listing, catch_option_listing, main_point_listing, last_error_listing,
                          comparison_listing, last_year_listing}) {
    if (section.items.empty()) section.add(make(results));
  }
  return section;
}

Section advice_sheet(const Results& results) {
  constexpr int kYearsShown = 10;
  constexpr std::size_t kMostOptions = 10;
  Section section{"advice", "Advice sheet"};
  if (!io::is_among(results.summary["command"].text(), "fit reference-points project") ||
      !results.summary["converged"].flag_or(false))
    return section;
  Listing status = status_listing(results);
  Listing options = catch_option_listing(results);
  if (options.rows.empty() && !Roles(results).yield.empty()) {
    section.note = status.rows.empty() ? "For reference lines, status and catch options, run 'shoal project'."
                                       : "For catch options, run 'shoal project'.";
  }
  options.name = "sheet-options";
  if (options.rows.size() > kMostOptions) {
    options.rows.resize(kMostOptions);
    options.title = say("The first {} catch options", number(kMostOptions));
  }
  section.add(sheet_figure(results));
  section.add(std::move(status));
  section.add(std::move(options));
  section.add(yearly_listing(results, {"recent-years", "Recent years, with 95% limits"}, kYearsShown));
  return section;
}

}  // namespace shoal::report
