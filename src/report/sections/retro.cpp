// A retrospective.
#include <algorithm>
#include <cmath>

#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

Text with_rho(const Results& results, const std::string& quantity) {
  const Text title = quantity_words(results, quantity).title;
  const double rho = Results::number_in(results.summary["mohn_rho"][quantity]);
  return std::isnan(rho) ? title : say("{} (Mohn's rho {})", title, change(rho, 2));
}

Figure peel_figure(const Results& results) {
  Figure figure = against_main_fit(results, "retro",
                                   {"retro", "Retrospective fits", "Each peel's last year has its own 95% interval."});
  const std::vector<Rows> series = results.rows("series").by("quantity");
  for (std::size_t i = 0; i < figure.panels.size(); ++i)
    figure.panels[i].title = with_rho(results, series[i].text("quantity"));
  return figure;
}

Figure relative_figure(const Results& results) {
  constexpr double kYearsBefore = 10.0;
  Figure figure{"retro-relative", "Peels relative to the full fit",
                "Mohn's rho is the mean of the points, unless it was taken with a lag.", 3};
  const std::vector<Rows> peels = results.rows("retro").where("status", "converged").by("run");
  for (const std::string& quantity : peels.empty() ? std::vector<std::string>() : main_quantities(results)) {
    if (quantity == Roles(results).yield) continue;
    const Rows full = results.rows("series").where("quantity", quantity);
    const double first_year = full.last().number("year") - results.number("peels") - kYearsBefore;
    Panel panel{with_rho(results, quantity),
                year_axis(),
                {.label = "Peel / full fit - 1", .spans = {-0.1, 0.1}},
                {rule_at(0.0)}};
    for (const Rows& peel : peels) {
      Layer line{Mark::kLine, figure.style_for(name(peel.text("run")))};
      for (const Rows& year : peel.where("quantity", quantity).each()) {
        if (year.number("year") < first_year) continue;
        line.x.push_back(year.number("year"));
        line.y.push_back(year.number("estimate") / full.where("year", line.x.back()).number("estimate") - 1.0);
      }
      if (!line.x.empty())
        panel.layers.insert(panel.layers.end(), {line, {Mark::kPoints, line.style, {line.x.back()}, {line.y.back()}}});
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Listing rho_listing(const Results& results) {
  const Rows differences = results.rows("mohn");
  std::vector<Shown> columns{
      {"Quantity", [&](const Rows& rows) { return quantity_words(results, rows.text("quantity")).title; }},
      {"Mohn's rho", [&](const Rows& rows) {
         return change(Results::number_in(results.summary["mohn_rho"][rows.text("quantity")]), 3);
       }}};
  for (const Rows& peel : differences.by("peel")) {
    columns.push_back({say("Peel {}", whole(peel.number("peel"))), [wanted = peel.number("peel")](const Rows& rows) {
                         return change(
                             rows.where("peel", wanted).where("status", "converged").number("relative_difference"), 3);
                       }});
  }
  return list_rows({"mohn", "Mohn's rho, and each peel's relative difference"}, differences.by("quantity"), columns);
}

}  // namespace

Section retro_section(const Results& results) {
  Section section{"retrospective", "Retrospective"};
  section.add(peel_figure(results));
  section.add(relative_figure(results));
  section.add(rho_listing(results));
  section.add(cross_table({"points-by-peel", "Estimates and reference points by peel"},
                          results.rows("retro_estimates").where("status", "converged"),
                          Shown::of("Quantity", "name", point_name), "name", "run", "estimate"));
  return section;
}

}  // namespace shoal::report
