// Status against MSY, single estimates, and posteriors.
#include <algorithm>
#include <array>
#include <cmath>

#include "io/text.hpp"
#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

/// At most about `most` of its points, evenly spaced.
Layer thinned(const Layer& all, std::size_t most) {
  Layer few{all.kind, all.style};
  for (std::size_t i = 0; i < all.x.size(); i += all.x.size() / most + 1) {
    few.x.push_back(all.x[i]);
    few.y.push_back(all.y[i]);
  }
  return few;
}

/// A path through the years that both series have, each over its divisor. The last year is marked.
void add_trajectory(Panel& panel, const Rows& across, const Rows& up, double x_divisor = 1.0, double y_divisor = 1.0) {
  Layer path{Mark::kYears};
  for (const Rows& year : across.each()) {
    const Rows same = up.where("year", year.number("year"));
    if (same.empty()) continue;
    path.x.insert(path.x.begin(), year.number("estimate") / x_divisor);
    path.y.insert(path.y.begin(), same.number("estimate") / y_divisor);
    path.z.insert(path.z.begin(), year.number("year"));
  }
  if (path.x.empty()) return;
  Layer labels{Mark::kYears};
  for (std::size_t i = 0; i < path.x.size(); ++i) {
    if (i > 0 && i + 1 < path.x.size() && std::fmod(path.z[i], 5.0) != 0.0) continue;
    for (const auto values : {&Layer::x, &Layer::y, &Layer::z}) (labels.*values).push_back((path.*values)[i]);
  }
  panel.layers.insert(panel.layers.end(), {{Mark::kLine, kBlack, path.x, path.y},
                                           {Mark::kPoints, kBlack, path.x, path.y},
                                           {Mark::kBubbles, kVermilion, {path.x[0]}, {path.y[0]}, {-2.0}},
                                           std::move(labels)});
}

void add_kobe_quarters(const Results& results, Panel& kobe, Figure& figure) {
  struct Quarter {
    const char* key;
    const char* words;
    int style;
    bool is_large, is_overfished;
  };
  for (const auto& [key, words, style, is_large, is_overfished] :
       std::array<Quarter, 4>{{{"green", "Above Bmsy, below Fmsy", kGreen, true, false},
                               {"orange", "Above Bmsy, above Fmsy", kOrange, true, true},
                               {"yellow", "Below Bmsy, below Fmsy", kYellow, false, false},
                               {"red", "Below Bmsy, above Fmsy", kVermilion, false, true}}}) {
    constexpr double kFar = 1e50;
    kobe.layers.push_back({Mark::kRegion, style, {1.0, is_large ? kFar : -kFar}, {1.0, is_overfished ? kFar : -kFar}});
    const double share = Results::number_in(results.summary["kobe"][key]);
    figure.legend.push_back(
        {std::isnan(share) ? Text(words) : say("{}: {}", words, percent(share)), Mark::kRegion, style});
  }
}

Figure kobe_figure(const Results& results) {
  constexpr std::size_t kDrawsShown = 400;
  const Roles roles(results);
  const auto of = [series = results.rows("series")](const std::string& quantity) {
    return series.where("quantity", quantity);
  };
  const std::vector<Level> levels = levels_of(results);
  const auto bmsy = std::ranges::find(levels, "Bmsy", &Level::name);
  const auto fmsy = std::ranges::find(levels, "Fmsy", &Level::name);
  if (bmsy == levels.end() || fmsy == levels.end()) return {};
  Figure figure{"status", "Stock status",
                results.summary["kobe"] ? Text("The shares are those of the last year's draws.") : Text()};
  Panel kobe{"Kobe plot",
             {.label = "B / Bmsy", .from_zero = true, .spans = {1.5}},
             {.label = "F / Fmsy", .from_zero = true, .spans = {1.5}}};
  add_kobe_quarters(results, kobe, figure);
  figure.legend.insert(figure.legend.end(), {{"Path through the years", Mark::kLine, kBlack},
                                             {"Last year", Mark::kBubbles, kVermilion, -2.0}});
  if (const Rows draws = results.rows("draws"); draws.has("F_Fmsy_final")) {
    kobe.layers.push_back(
        thinned(layer_of(Mark::kPoints, kSkyBlue, draws, "B_Bmsy_final", "F_Fmsy_final"), kDrawsShown));
    figure.legend.push_back({"Draws of the last year", Mark::kPoints, kSkyBlue});
  }
  of("b_bmsy").empty() ? add_trajectory(kobe, of(roles.stock), of(roles.fishing), bmsy->value, fmsy->value)
                       : add_trajectory(kobe, of("b_bmsy"), of("f_fmsy"));
  figure.panels.push_back(std::move(kobe));
  if (const Rows curve = results.rows("production"); !curve.empty()) {
    Panel phase{"Catch against surplus production",
                quantity_words(results, "biomass").axis(),
                quantity_words(results, "catch").axis(),
                {layer_of(Mark::kLine, kBlue, curve, "biomass", "production")}};
    add_trajectory(phase, of("biomass"), of("catch"));
    figure.panels.push_back(std::move(phase));
    figure.legend.push_back({"Surplus production", Mark::kLine, kBlue});
  }
  return figure;
}

Figure prior_figure(const Rows& densities) {
  Figure figure{"priors", "Prior and posterior", {}, 3};
  figure.legend = {{"Prior", Mark::kLine, kGrey}, {"Posterior", Mark::kLine, kBlue}};
  for (const Rows& one : densities.by("name")) {
    const Text title = point_name(one.text("name"));
    Panel panel{
        title,
        {.label = title, .from_zero = true},
        {.label = "Relative density", .from_zero = true},
        {layer_of(Mark::kLine, kGrey, one, "value", "prior"), layer_of(Mark::kLine, kBlue, one, "value", "posterior")}};
    const double peak = highest_of(panel.layers[1].y);
    for (Layer& layer : panel.layers) {
      for (double& height : layer.y) height /= peak;
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure trace_figure(const Results& results) {
  constexpr std::size_t kMostTraced = 6;
  constexpr std::size_t kMostChains = 4;
  constexpr std::size_t kDrawsShown = 150;
  Figure figure{"traces", "Traces of the chains",
                "For the values with the largest R-hat. Chains that have mixed cover the same ground.", 3};
  std::vector<Rows> values = results.rows("posterior").each();
  std::erase_if(values, [](const Rows& one) { return std::isnan(one.number("rhat")); });
  std::ranges::stable_sort(values, std::greater(), [](const Rows& one) { return one.number("rhat"); });
  const std::vector<Rows> chains = results.rows("draws").by(".chain");
  for (std::size_t i = 0; i < std::min(values.size(), kMostTraced) && !chains.empty(); ++i) {
    const std::string& value = values[i].text("name");
    Panel& panel =
        figure.panels.emplace_back(Panel{point_name(value), {.label = "Iteration", .whole = true}, {"Value"}});
    for (std::size_t chain = 0; chain < std::min(chains.size(), kMostChains); ++chain) {
      const int style = figure.style_for(say("Chain {}", whole(chains[chain].number(".chain"))));
      panel.layers.push_back(thinned(layer_of(Mark::kLine, style, chains[chain], ".iteration", value), kDrawsShown));
    }
  }
  return figure;
}

Figure sampled_series_figure(const Results& results) {
  Figure figure{"posterior-series", "Posterior medians with 95% credible intervals"};
  figure.legend = {{"Median", Mark::kLine, kBlue}, {"95% interval", Mark::kBand, kBlue}};
  for (const Rows& series : results.rows("posterior_series").by("quantity")) {
    if (std::isnan(series.number("year"))) continue;
    figure.panels.emplace_back(quantity_panel(results, series.text("quantity"))).layers = {
        layer_of(Mark::kBand, kBlue, series, "year", "lower", "upper"),
        layer_of(Mark::kLine, kBlue, series, "year", "median")};
  }
  return figure;
}

}  // namespace

Section posterior_section(const Results& results) {
  Section section{"estimates", results.rows("posterior").empty() ? "Estimates and status" : "The posterior"};
  section.add(kobe_figure(results));
  // The series give the last year's status, with its year. In SPiCT these are of the year before.
  std::vector<Rows> estimates = results.rows("estimates").each();
  std::erase_if(estimates, [](const Rows& one) { return one.text("name").ends_with("_final"); });
  section.add(list_rows({"estimates", "Estimates"}, estimates,
                        {Shown::of("Quantity", "name", point_name), meaning_column(), unit_column(results),
                         Shown::of("Estimate", "estimate"), Shown::of("Lower 95% limit", "lower"),
                         Shown::of("Upper 95% limit", "upper")}));
  section.add(sampled_series_figure(results));
  section.add(prior_figure(results.rows("densities")));
  section.add(trace_figure(results));
  section.add(list_rows({"posterior", "Convergence of the chains"}, results.rows("posterior").each(),
                        {Shown::of("Quantity", "name", point_name), Shown::of("Median", "median"),
                         Shown::of("Lower 95% limit", "lower"), Shown::of("Upper 95% limit", "upper"),
                         Shown::of("Monte Carlo error", "mcse_median"), Shown::of("Effective draws, bulk", "ess_bulk"),
                         Shown::of("Effective draws, tails", "ess_tail"), Shown::of("R-hat", "rhat")}));
  section.add(
      list_rows({"prior-posterior", "Posterior against prior", "Ratios near 1 mean that the data have changed little."},
                results.rows("prior_posterior").each(),
                {Shown::of("Quantity", "name", point_name), Shown::of("Ratio of means", "mean_ratio"),
                 Shown::of("Ratio of squared CVs", "squared_cv_ratio")}));
  section.add(
      list_rows({"index-checks", "Checks of the indices"}, results.rows("index_checks").each(),
                {Shown::of("Index", "fleet", name), Shown::of("Observations", "observations"),
                 Shown::of("p of the runs test", "runs_test_p"), Shown::of("Posterior predictive p", "predictive_p")}));
  return section;
}

}  // namespace shoal::report
