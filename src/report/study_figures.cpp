// Figures of the studies that refit: self-test, retrospective, comparison and diagnostics.
#include <algorithm>
#include <cmath>

#include "report/sections.hpp"

namespace shoal::report {
namespace {

/// Beyond this many lines, a legend tells nothing.
constexpr std::size_t kMostNamedRuns = 24;

/// Adds a line for each converged run to the panel of each quantity.
void overlay_runs(const Outcome& outcome, const Rows& series, bool mark_ends, Figure& figure) {
  const std::vector<Rows> runs = series.where("status", "converged").by("run");
  const bool named = runs.size() <= kMostNamedRuns;
  if (!named) figure.legend.push_back({fmt::format("Each of {} runs", runs.size()), Layer::Kind::kLine, kGrey});
  for (int i = 0; i < std::ssize(runs); ++i) {
    if (named) figure.legend.push_back({runs[i].text("run"), Layer::Kind::kLine, i});
    for (const Rows& quantity : runs[i].by("quantity")) {
      const Panel blank = quantity_panel(outcome, quantity.text("quantity"));
      auto panel = std::find_if(figure.panels.begin(), figure.panels.end(),
                                [&](const Panel& one) { return one.title == blank.title; });
      if (panel == figure.panels.end()) panel = figure.panels.insert(panel, blank);
      const Layer line = layer_of(Layer::Kind::kLine, named ? i : kGrey, quantity, "year", "estimate");
      panel->layers.push_back(line);
      if (mark_ends) panel->layers.push_back({Layer::Kind::kPoints, line.style, {line.x.back()}, {line.y.back()}, {}});
    }
  }
}

Figure against_main_fit(const Outcome& outcome, const std::string& table, std::string name, std::string title) {
  const Rows series(outcome.find(table));
  if (series.empty()) return {};
  Figure figure = series_figure(outcome, kBlack);
  figure.name = std::move(name);
  figure.title = std::move(title);
  figure.legend[0].label = "All the data";
  overlay_runs(outcome, series, true, figure);
  return figure;
}

Figure profile_figure(const Rows& profiles) {
  Figure figure{"profiles", "Likelihood profiles by component",
                "The change in negative log-likelihood with one parameter fixed. A 95% interval ends where the total "
                "crosses the dashed line. Components that pull opposite ways disagree about the parameter."};
  for (const Rows& parameter : profiles.where("status", "converged").by("name")) {
    Panel panel{parameter.text("label"), {parameter.text("name")}, {"Change in nll"}, {rule_at(1.92)}};
    figure.legend.clear();
    int style = kBlack;
    for (const Rows& component : parameter.by("component")) {
      figure.legend.push_back({component.text("component"), Layer::Kind::kLine, style});
      panel.layers.push_back(layer_of(Layer::Kind::kLine, style++, component, "value", "nll_difference"));
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure hindcast_figure(const Outcome& outcome) {
  Figure figure{"hindcast", "Hindcast", "Each survey's last years, predicted by fits that had not seen them.", 3};
  figure.legend = {{"Model", Layer::Kind::kPoints, kBlue},
                   {"No change", Layer::Kind::kPoints, kVermilion},
                   {"Perfect", Layer::Kind::kLine, kGrey}};
  for (const Rows& fleet : Rows(outcome.find("hindcast")).where("status", "converged").by("fleet")) {
    Layer perfect = layer_of(Layer::Kind::kLine, kGrey, fleet, "observed", "observed");
    std::sort(perfect.x.begin(), perfect.x.end());
    perfect.y = perfect.x;
    const bool log = perfect.x.front() > 0.0;
    figure.panels.push_back(
        {fmt::format("MASE {:.2f}: {}", outcome.summary["mase"][fleet.text("fleet")].any_number(), fleet.text("fleet")),
         {.label = "Observed", .log = log},
         {.label = "Predicted", .log = log},
         {std::move(perfect), layer_of(Layer::Kind::kPoints, kVermilion, fleet, "observed", "no_change"),
          layer_of(Layer::Kind::kPoints, kBlue, fleet, "observed", "predicted")}});
  }
  return figure;
}

Figure jitter_figure(const Rows& jitter) {
  Figure figure{"jitter", "Jitter", "Converged fits from scattered start values. All should lie on the dashed line."};
  const Rows converged = jitter.where("status", "converged");
  if (converged.empty()) return figure;
  // The unseen point keeps the axis from magnifying rounding errors.
  figure.panels.push_back({"Difference from the main fit",
                           {.label = "Run", .whole = true},
                           {"Difference in nll"},
                           {rule_at(0.0),
                            {Layer::Kind::kPoints, kBlue, {io::kMissing, io::kMissing}, {-1.0, 1.0}, {}},
                            layer_of(Layer::Kind::kPoints, kBlue, converged, "run", "nll_difference")}});
  return figure;
}

}  // namespace

Section selftest_section(const Outcome& outcome) {
  Figure figure{"selftest-errors", "Errors of the refits",
                "Relative error is (estimate - truth) / truth, over converged replicates."};
  figure.legend = {{"Median (MRE)", Layer::Kind::kLine, kBlue}, {"95% of replicates", Layer::Kind::kBand, kBlue}};
  Figure coverage{"selftest-coverage", "Coverage of the 95% intervals", {}, 3};
  for (const Rows& errors : Rows(outcome.find("errors")).by("quantity")) {
    if (std::isnan(errors.number("year"))) continue;
    const std::string title = quantity_title(errors.text("quantity"));
    figure.panels.push_back({title,
                             year_axis(),
                             {"Relative error"},
                             {layer_of(Layer::Kind::kBand, kBlue, errors, "year", "lower", "upper"), rule_at(0.0),
                              layer_of(Layer::Kind::kLine, kBlue, errors, "year", "mre")}});
    if (std::isnan(errors.number("coverage"))) continue;
    coverage.panels.push_back({title,
                               year_axis(),
                               {.label = "Share covered", .from_zero = true},
                               {rule_at(0.95), layer_of(Layer::Kind::kLine, kBlue, errors, "year", "coverage")}});
  }
  Section section{"Self-test", {}, {"parameter_errors"}};
  section.add(std::move(figure));
  section.add(std::move(coverage));
  return section;
}

Section retro_section(const Outcome& outcome) {
  Figure figure = against_main_fit(outcome, "retro", "retro", "Retrospective fits");
  for (Panel& panel : figure.panels) {
    for (const io::Value& rho : outcome.summary["mohn_rho"].entries()) {
      if (quantity_title(rho.key()) == panel.title)
        panel.title += fmt::format(" (Mohn's rho {:+.2f})", rho.any_number());
    }
  }
  Section section{"Retrospective", {}, {"mohn"}};
  section.add(std::move(figure));
  return section;
}

Section comparison_section(const Outcome& outcome) {
  Figure figure{"comparison", "Estimates of the converged runs"};
  overlay_runs(outcome, Rows(outcome.find("comparison_series")), false, figure);
  Section section{"Comparison", {}, {"comparison"}};
  section.add(std::move(figure));
  section.add(forest_figure(Rows(outcome.find("comparison_estimates"))));
  return section;
}

Section diagnostics_section(const Outcome& outcome) {
  Section section{"Diagnostics"};
  Figure one_step = residual_figure(Rows(outcome.find("residuals")), "fleet");
  one_step.name = "residuals";
  one_step.title = "One-step-ahead residuals";
  one_step.caption =
      "Independent and standard normal if the model is right. Look for runs of one colour by year, age or cohort.";
  section.add(std::move(one_step));
  Figure process = residual_figure(Rows(outcome.find("process_residuals")), "process");
  process.name = "process-residuals";
  process.title = "Process residuals";
  process.caption = "One joint draw given the data, so they change with the seed.";
  section.add(std::move(process));
  section.add(against_main_fit(outcome, "leave_out", "leave-out", "Fits without each survey"));
  section.add(hindcast_figure(outcome));
  section.add(jitter_figure(Rows(outcome.find("jitter"))));
  section.add(profile_figure(Rows(outcome.find("profiles"))));
  return section;
}

}  // namespace shoal::report
