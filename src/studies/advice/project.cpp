// The tables of `shoal project`.
#include "studies/advice/project.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "io/table.hpp"
#include "io/text.hpp"
#include "studies/advice/future_review.hpp"
#include "studies/advice/projection.hpp"
#include "studies/advice/running_quantiles.hpp"
#include "studies/advice/saved_replicates.hpp"

namespace shoal::studies {
namespace {

/// One number of each replicate, and what is found of it.
struct Tracked {
  std::string quantity;
  int year = 0;
  int age = models::kNone;
  models::Expr value;
  /// The chance of being above each is counted. An event's value is 0 or 1, and has no quantiles.
  std::vector<const models::ReferencePoint*> levels;
  bool is_event = false;

  RunningQuantiles running{is_event ? std::vector<double>() : std::vector{0.5, 0.025, 0.975, 0.25, 0.75}};
  std::vector<std::int64_t> above = std::vector<std::int64_t>(levels.size());
};

/// The stock that the catch options' risk is of falling below.
models::ReferencePoint limit_of(const ProjectionPlan& plan, const Points& points) {
  if (const io::Value& stated = plan.settings["lrp"]) return {stated.as_text(), Level(stated).among(points)};
  for (const models::ReferencePoint& point : points) {
    if (io::is_among(io::fold(point.name), "blim lrp")) return point;
  }
  return {"0.3 * Bmsy", Level("0.3 * Bmsy").or_missing(points)};
}

class ProjectionTables {
 public:
  ProjectionTables(const FittedModel& model, const ProjectionPlan& plan,
                   const std::vector<models::ReferencePoint>& points, Processors& processors)
      : roles_(model.roles()),
        stock_(roles_.stock),
        plan_(plan),
        points_(points),
        processors_(processors),
        limit_(limit_of(plan, points)),
        last_catch_(model.series(roles_.yield, model.advice().last_catch_year)) {}

  void add(const std::string& scenario, const Projection& projection) {
    scenario_ = scenario;
    std::vector<Tracked> series = track_series(projection);
    summarise(projection, plan_.replicates, true, series);
    add_series(series, projection.future());
    if (plan_.saves_replicates) save_replicates(scenario, projection, roles_, plan_, saved_);

    // There are many times more of these, and nobody reads their tails.
    constexpr std::int64_t kReplicatesAtAge = 2000;
    std::vector<Tracked> at_age = track_ages(projection);
    summarise(projection, std::min(plan_.replicates, kReplicatesAtAge), false, at_age);
    for (Tracked& one : at_age) {
      const std::vector<double> found = one.running.quantiles();
      io::add_row(at_age_,
                  {scenario_, one.quantity, one.year, one.age, found[0], one.running.mean(), found[1], found[2]});
    }
    add_triggers(projection);
    ++done_;
  }

  void record(Outcome& outcome) && {
    outcome.summary.set("projections", plan_.replicates * std::ssize(plan_.scenarios));
    outcome.summary.set("projections_failed", static_cast<std::int64_t>(failures_.rows()));
    if (failures_.rows() > 0) {
      outcome.warnings.push_back(
          fmt::format("{} projections gave numbers that are not finite. They are in projection_failures.csv, and in no "
                      "other table.",
                      failures_.rows()));
    }
    if (!short_scenarios_.empty()) {
      outcome.warnings.push_back(fmt::format(
          "some replicates could not take the catch that was asked for, in: {}. probabilities.csv counts them.",
          io::join(short_scenarios_)));
    }
    outcome.text += fmt::format("\nCatch options for {}: medians of {} replicates\n{}",
                                options_.column("year").numbers[0], plan_.replicates, io::align_columns(option_text_));
    outcome.text += std::isnan(limit_.value) ? "The risk needs a limit. Give 'lrp' in [projection].\n"
                                             : fmt::format("The risk is that the next {} is below {} ({}).\n", stock_,
                                                           io::readable(limit_.value), limit_.name);
    outcome.summary.set("lrp", limit_.value);
    reviews_.record(outcome);
    for (Table& table : saved_) outcome.tables.push_back(std::move(table));
    if (triggers_.rows() > 0) outcome.text += "\nReview triggers\n" + io::align_columns(trigger_text_);
    for (Table* table : {&options_, &series_, &chances_, &at_age_, &triggers_, &failures_}) {
      if (table->rows() > 0) outcome.tables.push_back(std::move(*table));
    }
  }

 private:
  /// Medians, and the chances of events, by name and year.
  using Centres = std::map<std::pair<std::string, int>, double>;

  [[nodiscard]] std::vector<Tracked> track_series(const Projection& projection) const {
    std::vector<Tracked> all;
    models::Expr collapsed;
    for (int i = 0; i < std::ssize(projection.years); ++i) {
      const models::FishedYear& fished = projection.years[i];
      const int year = projection.future().first_year + i;
      std::vector<std::pair<std::string, models::Expr>> named{
          {stock_, fished.stock}, {roles_.fishing, fished.f}, {roles_.yield, fished.caught}};
      named.insert(named.end(), fished.series.begin(), fished.series.end());
      if (!projection.asked[i].is(0.0)) named.emplace_back("asked_catch", projection.asked[i]);
      for (const auto& [name, value] : named) {
        std::vector<const models::ReferencePoint*> levels;
        for (const models::ReferencePoint& point : points_) {
          if (!std::isnan(point.value) && (point.ratio_series.empty() ? point.series : point.ratio_series) == name)
            levels.push_back(&point);
        }
        all.push_back({name, year, models::kNone, value, levels});
      }
      collapsed = max(collapsed, step(projection.future().collapse_level - fished.stock));
      all.push_back({.quantity = "collapse", .year = year, .value = collapsed, .is_event = true});
      if (!std::isnan(limit_.value))
        all.push_back({.quantity = "below_lrp",
                       .year = year,
                       .value = 1.0 - step(fished.stock - limit_.value),
                       .is_event = true});
      all.push_back({.quantity = "shortfall", .year = year, .value = projection.short_of_target[i], .is_event = true});
    }
    return all;
  }

  static std::vector<Tracked> track_ages(const Projection& projection) {
    using Fished = models::FishedYear;
    std::vector<Tracked> all;
    for (const auto& [name, member] :
         {std::pair("n", &Fished::numbers), {"f", &Fished::fishing}, {"catch", &Fished::catch_numbers}}) {
      int year = projection.future().first_year;
      for (const Fished& fished : projection.years) {
        int age = projection.future().ages.first;
        for (const models::Expr& value : fished.*member) all.push_back({name, year, age++, value});
        ++year;
      }
    }
    return all;
  }

  /// Takes out of every column the replicates that have a number that is not finite in any.
  void drop_failures(std::int64_t first, Matrix& values, bool records) {
    std::vector<double> sums(values[0].size());
    for (const std::vector<double>& column : values) {
      for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += column[i];
    }
    if (std::isfinite(std::accumulate(sums.begin(), sums.end(), 0.0))) return;
    for (std::vector<double>& column : values)
      std::erase_if(column,
                    [&, start = column.data()](const double& value) { return !std::isfinite(sums[&value - start]); });
    for (std::int64_t i = 0; i < std::ssize(sums) && records; ++i) {
      if (!std::isfinite(sums[i])) io::add_row(failures_, {scenario_, first + i, "not_finite"});
    }
  }

  void summarise(const Projection& projection, std::int64_t count, bool is_main, std::vector<Tracked>& all) {
    if (all.empty()) return;
    std::vector<models::Expr> outputs;
    for (const Tracked& one : all) outputs.push_back(one.value);
    projection.run(outputs, count, [&](std::int64_t first, Matrix& values) {
      const std::int64_t reached = first - 1 + std::ssize(values[0]);
      drop_failures(first, values, is_main);
      for_each_on_threads(processors_, {}, std::ssize(all), [&](std::int64_t i) {
        Tracked& one = all[i];
        if (one.running.count() == 0 && !one.is_event) std::sort(values[i].begin(), values[i].end());
        one.running.add(values[i]);
        for (std::size_t k = 0; k < one.levels.size(); ++k) {
          const double level = one.levels[k]->ratio_series.empty() ? one.levels[k]->value : 1.0;
          one.above[k] +=
              std::count_if(values[i].begin(), values[i].end(), [level](double value) { return value > level; });
        }
      });
      if (is_main)
        processors_.report_progress("projections", done_ * count + reached, count * std::ssize(plan_.scenarios));
    });
  }

  void add_series(std::vector<Tracked>& all, const models::Future& future) {
    const int advice_year = future.first_year + plan_.interim_years;
    Centres centres;
    std::vector<double> stocks;
    std::vector<std::pair<std::string, double>> risks;
    for (Tracked& one : all) {
      if (one.is_event) {
        const bool is_risk = one.quantity == "below_lrp";
        io::add_row(chances_, {scenario_, one.year, one.quantity, one.quantity == "shortfall" ? roles_.yield : stock_,
                               is_risk ? limit_.name : "", is_risk ? limit_.value : io::kMissing,
                               centres[{one.quantity, one.year}] = one.running.mean()});
        if (one.quantity == "shortfall" && one.running.mean() > 0.0 &&
            (short_scenarios_.empty() || short_scenarios_.back() != scenario_))
          short_scenarios_.push_back(scenario_);
        continue;
      }
      const std::vector<double> found = one.running.quantiles();
      io::add_row(series_, {scenario_, one.quantity, one.year, centres[{one.quantity, one.year}] = found[0],
                            one.running.mean(), found[1], found[2], found[3], found[4]});
      if (one.quantity == stock_) stocks.push_back(found[0]);
      for (std::size_t k = 0; k < one.levels.size(); ++k) {
        const models::ReferencePoint& point = *one.levels[k];
        const double chance = static_cast<double>(one.above[k]) / static_cast<double>(one.running.count());
        io::add_row(chances_, {scenario_, one.year, "above", point.series, point.name, point.value, chance});
        if (point.series == stock_ && one.year == advice_year + 1) risks.emplace_back("p_above_" + point.name, chance);
      }
    }
    // The last year's stock produces no recruits that are seen.
    stocks.resize(std::max<std::size_t>(stocks.size() - 1, 1));
    reviews_.add(scenario_, future.review(), std::ranges::min(stocks), std::ranges::max(stocks));
    add_option(centres, risks, advice_year);
  }

  void add_option(Centres& centres, const std::vector<std::pair<std::string, double>>& risks, int advice_year) {
    const auto centre = [&](const std::string& name, int later) {
      return centres.try_emplace({name, advice_year + later}, io::kMissing).first->second;
    };
    const double change = centre(stock_, 1) / centre(stock_, 0) - 1.0;
    std::vector<io::Field> fields{
        scenario_,         advice_year, centre(roles_.yield, 0), centre(roles_.fishing, 0), centre(stock_, 0),
        centre(stock_, 1), change,      centre("shortfall", 0),  centre("collapse", 1)};
    for (const auto& [name, chance] : risks) {
      if (done_ == 0) options_.columns.push_back({name});
      fields.emplace_back(chance);
    }
    const double caught = centre(roles_.yield, 0);
    const bool has_discards = !std::isnan(centre("discards", 0));
    const io::Value& stated = plan_.settings["last_tac"];
    double last_tac = plan_.interim_years > 0 ? centre(roles_.yield, -1) : last_catch_;
    if (stated) last_tac = Level(stated).among(points_);
    const double tac_change = last_tac > 0.0 ? caught / last_tac - 1.0 : io::kMissing;
    for (const auto& [name, value] : {std::pair("landings", has_discards ? centre("landings", 0) : caught),
                                      {"discards", has_discards ? centre("discards", 0) : 0.0},
                                      {"tac_change", tac_change},
                                      {"risk", centre("below_lrp", 1)}}) {
      if (done_ == 0) options_.columns.push_back({name});
      fields.emplace_back(value);
    }
    io::add_row(options_, fields);
    const auto shown = [&](const char* column) { return options_.column(column).numbers.back(); };
    option_text_.push_back({scenario_, io::readable(caught), io::readable(shown("landings")),
                            io::readable(shown("discards")), io::percent(tac_change), io::readable(shown("fbar")),
                            io::readable(shown("next_stock")), io::percent(change), io::percent(shown("risk")),
                            io::percent(shown("p_shortfall"))});
  }

  void add_triggers(const Projection& projection) {
    std::vector<Tracked> expected;
    for (const models::Trigger& trigger : projection.triggers)
      expected.push_back({.value = trigger.expected.value_or(0.0)});
    summarise(projection, plan_.replicates, false, expected);
    for (std::size_t i = 0; i < expected.size(); ++i) {
      const models::Trigger& trigger = projection.triggers[i];
      const std::vector<double> found =
          trigger.expected ? expected[i].running.quantiles() : std::vector(3, io::kMissing);
      const bool met =
          trigger.expected ? trigger.observed < found[1] || trigger.observed > found[2] : trigger.observed > 0.0;
      io::add_row(triggers_, {scenario_, trigger.name, trigger.observed, found[1], found[2], met ? 1 : 0});
      if (done_ == 0)
        trigger_text_.push_back({trigger.name, io::readable(trigger.observed),
                                 trigger.expected ? io::readable(found[1]) + " to " + io::readable(found[2]) : "0",
                                 met ? "REVIEW" : "not met"});
    }
  }

  const models::SeriesRoles& roles_;
  const std::string& stock_;
  const ProjectionPlan& plan_;
  const std::vector<models::ReferencePoint>& points_;
  Processors& processors_;
  models::ReferencePoint limit_;
  double last_catch_;
  FutureReviews reviews_;
  std::vector<Table> saved_;
  std::string scenario_;
  std::int64_t done_ = 0;
  std::vector<std::string> short_scenarios_;
  Table series_ = io::make_table("projection", {"scenario", "quantity", "year", "median", "mean", "lower", "upper",
                                                "lower_quartile", "upper_quartile"});
  Table chances_ =
      io::make_table("probabilities", {"scenario", "year", "event", "quantity", "reference", "level", "probability"});
  Table options_ = io::make_table("catch_options", {"scenario", "year", "catch", "fbar", "stock", "next_stock",
                                                    "stock_change", "p_shortfall", "p_collapse"});
  Table at_age_ =
      io::make_table("projection_at_age", {"scenario", "quantity", "year", "age", "median", "mean", "lower", "upper"});
  Table triggers_ = io::make_table("triggers", {"scenario", "trigger", "observed", "lower", "upper", "met"});
  Table failures_ = io::make_table("projection_failures", {"scenario", "replicate", "reason"});
  std::vector<std::vector<std::string>> option_text_{{"", "catch", "landings", "discards", "TAC change", "F",
                                                      "next " + stock_, "change", "risk", "short of the catch"}};
  std::vector<std::vector<std::string>> trigger_text_{{"in the first scenario", "survey", "expected", ""}};
};

}  // namespace

Outcome run_project(const LoadedStudy& study, const std::filesystem::path& from, Processors& processors) {
  const models::Problem declared = study.model->declare(models::Gaps::kKeep);
  const ProjectionPlan plan(study, declared);
  const io::Value references = reference_settings(study, *declared.advice);
  return run_on_fitted_model(
      "project", study, plan.settings, from, processors, [&](const FittedModel& model, Outcome& outcome) {
        const std::vector<models::ReferencePoint> points = estimated_references(model, references).points;
        outcome.warnings.insert(outcome.warnings.end(), plan.warnings.begin(), plan.warnings.end());
        ProjectionTables tables(model, plan, points, processors);
        for (const ProjectionScenario& scenario : plan.scenarios) {
          const Projection projection(model, plan, scenario, points, processors);
          for (const std::string& warning : projection.warnings)
            outcome.warnings.push_back(scenario.name + ": " + warning);
          tables.add(scenario.name, projection);
        }
        std::move(tables).record(outcome);
        outcome.set_in_force("reference_points", references);
        outcome.set_in_force("projection", plan.settings);
        record_advice_inputs(*plan.inputs, outcome);
      });
}

}  // namespace shoal::studies
