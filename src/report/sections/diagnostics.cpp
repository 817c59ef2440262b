// What 'shoal diagnose' finds.
#include <algorithm>
#include <cmath>

#include "report/sections/panels.hpp"
#include "report/sections/residuals.hpp"

namespace shoal::report {
namespace {

/// The total has a panel of its own, since its parts can change ten times as much.
Figure profile_figure(const Results& results) {
  constexpr double kHalfChiSquare95 = 1.92;
  Figure figure{"profiles", "Likelihood profiles",
                "The change in negative log-likelihood with one parameter fixed. A 95% interval ends where the total "
                "crosses the dashed line. Components that pull opposite ways disagree about the parameter."};
  figure.legend = {{"Total", Mark::kLine, kBlack}};
  for (const Rows& parameter : results.rows("profiles").where("status", "converged").by("name")) {
    const Axis x{verbatim(parameter.text("name"))};
    Panel total{label_column(results).cell(parameter), x, {"Change in the total"}, {rule_at(kHalfChiSquare95)}};
    Panel parts{"By component", x, {"Change in each"}, {rule_at(0.0)}};
    for (const Rows& component : parameter.by("component")) {
      const bool is_total = total.layers.size() == 1;
      const int style = is_total ? kBlack : figure.style_for(name(component.text("component")));
      (is_total ? total : parts).layers.push_back(layer_of(Mark::kLine, style, component, "value", "nll_difference"));
    }
    figure.panels.insert(figure.panels.end(), {std::move(total), std::move(parts)});
  }
  return figure;
}

Figure hindcast_figure(const Results& results) {
  Figure figure{"hindcast", "Hindcast", "Each survey's last years, predicted by fits that had not seen them.", 3};
  figure.legend = {
      {"Model", Mark::kPoints, kBlue}, {"No change", Mark::kPoints, kVermilion}, {"Perfect", Mark::kLine, kGrey}};
  for (const Rows& fleet : results.rows("hindcast").where("status", "converged").by("fleet")) {
    Layer perfect = layer_of(Mark::kLine, kGrey, fleet, "observed", "observed");
    std::ranges::sort(perfect.x);
    perfect.y = perfect.x;
    const bool log = perfect.x.front() > 0.0;
    figure.panels.push_back({say("{} (MASE {})", name(fleet.text("fleet")),
                                 decimals(Results::number_in(results.summary["mase"][fleet.text("fleet")]), 2)),
                             {.label = "Observed", .log = log},
                             {.label = "Predicted", .log = log},
                             {std::move(perfect), layer_of(Mark::kPoints, kVermilion, fleet, "observed", "no_change"),
                              layer_of(Mark::kPoints, kBlue, fleet, "observed", "predicted")}});
  }
  return figure;
}

Figure jitter_figure(const Rows& jitter) {
  Figure figure{"jitter", "Jitter", "Converged fits from scattered start values. All should lie on the dashed line."};
  const Rows converged = jitter.where("status", "converged");
  if (converged.empty()) return figure;
  // The span keeps the axis from magnifying rounding errors.
  figure.panels.push_back({"Difference from the main fit",
                           {.label = "Run", .whole = true},
                           {.label = "Negative log-likelihood", .spans = {-1.0, 1.0}},
                           {rule_at(0.0), layer_of(Mark::kPoints, kBlue, converged, "run", "nll_difference")}});
  return figure;
}

Listing residual_test_listing(const Rows& residuals) {
  const Text p = verbatim("p");
  Listing listing{"residual-tests",
                  "Tests of the one-step-ahead residuals",
                  "For a mean of 0, an sd of 1, and no correlation from year to year.",
                  {"Fleet", "Observations", "Mean", p, "Sd", p, "Correlation", p}};
  for (const ResidualTests& tests : test_residuals(residuals)) {
    std::vector<Text>& row = listing.rows.emplace_back(std::vector{name(tests.fleet), number(tests.count)});
    for (const ResidualTests::Test& test : {tests.bias, tests.spread, tests.memory})
      row.insert(row.end(), {decimals(test.statistic, 2), decimals(test.p, 3)});
  }
  return listing;
}

}  // namespace

Section diagnostics_section(const Results& results) {
  Section section{"diagnostics", "Diagnostics"};
  const Rows residuals = results.rows("residuals");
  section.add(residual_figure(
      {"residuals", "One-step-ahead residuals",
       "Independent and standard normal if the model is right. Look for runs of one colour by year, age or cohort."},
      residuals, "fleet"));
  section.add(residual_test_listing(residuals));
  add_residual_views(residuals, section);
  section.add(residual_figure(
      {"process-residuals", "Process residuals", "One joint draw given the data, so they change with the seed."},
      results.rows("process_residuals"), "process"));
  section.add(against_main_fit(results, "leave_out", {"leave-out", "Fits without each survey"}));
  section.add(hindcast_figure(results));
  section.add(jitter_figure(results.rows("jitter")));
  section.add(profile_figure(results));
  return section;
}

}  // namespace shoal::report
