#include "report/sections/residuals.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "inference/incomplete_functions.hpp"
#include "inference/statistics.hpp"
#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

constexpr std::size_t kFewestResiduals = 5;

std::vector<double> finite_residuals(const Rows& rows) {
  std::vector<double> values = rows.numbers("residual");
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  return values;
}

/// Pairs of residuals from two rows of years, of which the second is `lag` years later.
class Pairs {
 public:
  void add(const Rows& first, const Rows& second, int lag) {
    std::map<double, double> later;
    const std::vector<double> later_years = second.numbers("year");
    const std::vector<double> later_values = second.numbers("residual");
    for (std::size_t i = 0; i < later_years.size(); ++i) later[later_years[i]] = later_values[i];
    const std::vector<double> years = first.numbers("year");
    const std::vector<double> values = first.numbers("residual");
    for (std::size_t i = 0; i < years.size(); ++i) {
      const auto found = later.find(years[i] + lag);
      if (found == later.end() || !std::isfinite(values[i] + found->second)) continue;
      a_.push_back(values[i]);
      b_.push_back(found->second);
    }
  }

  [[nodiscard]] double count() const { return static_cast<double>(a_.size()); }
  [[nodiscard]] double correlation() const {
    return a_.size() < kFewestResiduals ? io::kMissing : inference::correlation(a_, b_);
  }

 private:
  std::vector<double> a_, b_;
};

Pairs lagged(const std::vector<Rows>& ages, int lag) {
  Pairs pairs;
  for (const Rows& age : ages) pairs.add(age, age, lag);
  return pairs;
}

double two_sided(double z) { return std::erfc(std::abs(z) / std::numbers::sqrt2); }

Panel quantile_panel(const Text& fleet, std::vector<double> values) {
  constexpr std::size_t kTail = 25;
  constexpr std::size_t kMostInside = 100;
  std::ranges::sort(values);
  Layer points{Mark::kPoints, kBlue};
  const std::size_t count = values.size();
  // The middle of a large sample is a solid line, and a few of its points draw it as well.
  for (std::size_t i = 0; i < count; ++i) {
    if (i >= kTail && i + kTail < count && i % (count / kMostInside + 1) != 0) continue;
    points.x.push_back(inference::normal_quantile((static_cast<double>(i) + 0.5) / static_cast<double>(count)));
    points.y.push_back(values[i]);
  }
  const std::vector ends{points.x.front(), points.x.back()};
  return {fleet, {"Normal quantile"}, {"Residual"}, {{Mark::kLine, kGrey, ends, ends}, std::move(points)}};
}

Panel autocorrelation_panel(const Text& fleet, const std::vector<Rows>& ages) {
  constexpr int kLongestLag = 8;
  Layer bars{Mark::kBars, kBlue};
  Layer band{Mark::kBand, kGrey};
  for (int lag = 1; lag <= kLongestLag; ++lag) {
    const Pairs pairs = lagged(ages, lag);
    if (std::isnan(pairs.correlation())) continue;
    bars.x.push_back(lag);
    bars.y.push_back(pairs.correlation());
    band.z.push_back(inference::kNormal975 / std::sqrt(pairs.count()));
    band.y.push_back(-band.z.back());
  }
  band.x = bars.x;
  return {fleet,
          {.label = "Lag (years)", .whole = true},
          {.label = "Correlation", .spans = {-0.5, 0.5}},
          {std::move(band), rule_at(0.0), std::move(bars)}};
}

Panel between_ages_panel(const Text& fleet, const std::vector<Rows>& ages) {
  Layer bubbles{Mark::kBubbles, kBlue};
  for (const Rows& one : ages) {
    for (const Rows& other : ages) {
      if (other.number("age") <= one.number("age")) continue;
      Pairs pairs;
      pairs.add(one, other, 0);
      bubbles.x.push_back(one.number("age"));
      bubbles.y.push_back(other.number("age"));
      bubbles.z.push_back(pairs.correlation());
    }
  }
  return {fleet, age_axis(), age_axis(), {std::move(bubbles)}};
}

}  // namespace

std::vector<ResidualTests> test_residuals(const Rows& residuals) {
  std::vector<ResidualTests> tests;
  for (const Rows& fleet : residuals.by("fleet")) {
    const std::vector<double> values = finite_residuals(fleet);
    if (values.size() < kFewestResiduals) continue;
    const auto count = static_cast<double>(values.size());
    const double mean = inference::mean(values);
    const double sd = inference::standard_deviation(values);
    const double chi_square_below = inference::incomplete_gamma((count - 1.0) / 2.0, (count - 1.0) * sd * sd / 2.0);
    const Pairs pairs = lagged(fleet.by("age"), 1);
    tests.push_back({fleet.text("fleet"),
                     count,
                     {mean, two_sided(mean * std::sqrt(count))},
                     {sd, 2.0 * std::min(chi_square_below, 1.0 - chi_square_below)},
                     {pairs.correlation(), two_sided(pairs.correlation() * std::sqrt(pairs.count()))}});
  }
  return tests;
}

Figure residual_figure(Figure figure, const Rows& residuals, std::string_view group) {
  figure.columns = columns_for_bubbles(residuals);
  figure.legend = signed_keys(1.0, 3.0);
  for (const Rows& part : residuals.by(group)) {
    Panel panel{name(part.text(group)),
                year_axis(),
                age_axis(),
                {layer_of(Mark::kBubbles, kBlue, part, "year", "age", "residual")}};
    if (part.by("age").size() == 1) {
      panel.y = {"Residual"};
      panel.layers = {rule_at(0.0), layer_of(Mark::kBubbles, kBlue, part, "year", "residual", "residual")};
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

void add_residual_views(const Rows& residuals, Section& section) {
  Figure quantiles{"residual-quantiles", "Residuals against the normal distribution",
                   "Standard normal residuals lie along the line.", 3};
  Figure memory{"residual-autocorrelation", "Autocorrelation of the residuals",
                "Between years at the same age, pooled over ages.", 3};
  memory.legend = {{"Correlation", Mark::kBars, kBlue}, {"95% range if independent", Mark::kBand, kGrey}};
  Figure between{"residual-age-correlation", "Correlation of the residuals between ages",
                 "Within a year. Positive values at neighbouring ages point to year effects.", 3};
  between.legend = signed_keys(0.2, 0.8);
  between.bubble_size = 1.0;
  for (const Rows& fleet : residuals.by("fleet")) {
    std::vector<double> values = finite_residuals(fleet);
    if (values.size() < kFewestResiduals) continue;
    const Text title = name(fleet.text("fleet"));
    quantiles.panels.push_back(quantile_panel(title, std::move(values)));
    // Tags have several rows for one year and age, which make no series.
    if (fleet.text("kind") == "count") continue;
    const std::vector<Rows> ages = fleet.by("age");
    if (Panel panel = autocorrelation_panel(title, ages); !panel.layers[0].x.empty())
      memory.panels.push_back(std::move(panel));
    if (ages.size() > 1) between.panels.push_back(between_ages_panel(title, ages));
  }
  for (Figure* figure : {&quantiles, &memory, &between}) section.add(std::move(*figure));
}

}  // namespace shoal::report
