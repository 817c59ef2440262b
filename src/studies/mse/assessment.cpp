#include "studies/mse/assessment.hpp"

#include <algorithm>
#include <cmath>

#include "models/simulation.hpp"
#include "studies/mse/judged_estimates.hpp"

namespace shoal::studies {

using models::Expr;

io::Value forecast_settings(const Procedure& procedure, const models::AdviceModel& advice) {
  io::Value settings = advice.defaults(models::Use::kProjection);
  for (const std::string& key : advice.keys(models::Use::kProjection)) {
    if (const io::Value& stated = procedure.study->text.settings["projection"][key]; stated && key != "base_year")
      settings.set(key, stated);
  }
  if (const io::Value& allocation = procedure.settings["allocation"];
      allocation && procedure.study_file.empty() && !advice.catch_fleets.empty())
    settings.set("allocation", allocation);
  if (procedure.selectivity_as_sam) settings.set("selectivity_as_sam", true);
  return settings;
}

Expr mean_ratio(int last, int years, const std::function<Expr(int)>& stock, const models::Measurements& index,
                const std::string& fleet) {
  std::vector<Expr> logs;
  for (const int year : io::Span{last - years + 1, last}) {
    if (const auto found = index.find({fleet, year}); found != index.end())
      logs.push_back(log(stock(year) / found->second));
  }
  return exp(models::mean_of(logs));
}

Assessment::Assessment(const models::Problem& problem, std::vector<Expr>& reported, int year, const LoopContext& shared,
                       const Procedure& procedure, const Matrix& departures, io::Inputs& inputs)
    : problem_(problem),
      shared_(shared),
      year_(year),
      judged_year_(problem_.advice->last_catch_year),
      layout_(shared.plan.layout()),
      context_(shared.processors.options().seed, !departures.empty(), {}, &inputs) {
  const models::SeriesRoles& truth = shared.model.roles();
  const bool has_same_f = truth.fishing_is_harvest_rate == problem_.roles.fishing_is_harvest_rate;
  const std::vector<Expr> taken = procedure.method == Procedure::Method::kRefit ? decide(procedure, departures).outputs
                                                                                : std::vector{index_ratio(procedure)};
  std::vector outputs{estimate(truth.stock, judged_year_),
                      has_same_f ? estimate(truth.fishing, judged_year_) : io::kMissing,
                      estimate(truth.unfished_stock, models::kNone)};
  for (const std::string& name : shared.plan.judged_estimates) {
    const std::optional<Expr> found = log_of_estimate(problem_, name);
    outputs.push_back(found ? context_.drawn(*found) : io::kMissing);
  }
  outputs.insert(outputs.end(), taken.begin(), taken.end());
  program_.emplace(context_.generator, outputs);
  for (const Expr& source : context_.sources()) {
    places_.push_back(std::ranges::find(reported, source.id(), &Expr::id) - reported.begin());
    if (places_.back() == reported.size()) reported.push_back(source);
  }
}

Expr Assessment::estimate(const std::string& name, int year) {
  const std::vector<models::Quantity>& quantities = problem_.quantities;
  const std::optional<int> found = find_quantity(quantities, name, year);
  return found ? exp(context_.drawn(quantities[*found].log_value)) : io::kMissing;
}

const Decision& Assessment::decide(const Procedure& procedure, const Matrix& departures) {
  const models::AdviceModel& advice = *problem_.advice;
  const io::Value settings = forecast_settings(procedure, advice);
  context_.is_quiet = true;
  std::unique_ptr<models::Future> future = advice.future(settings, context_);
  context_.is_quiet = false;
  const std::vector<Expr> state = future->first_state;
  if (!departures.empty()) future = advice.future(settings, context_);
  std::vector<models::Target> interim;
  for (const int year : io::Span{future->first_year, year_}) {
    models::Target& target = interim.emplace_back();
    if (year <= advice.last_catch_year || procedure.assumes_status_quo) continue;
    tac_inputs_.emplace_back(std::max(year, layout_.years.first), context_.generator.input_count());
    target = {models::Target::Kind::kCatch, context_.generator.input()};
  }
  const Forecast forecast = departures.empty() ? forecast_from(*future, future->first_year, state, interim)
                                               : median_forecast(*future, context_, state, interim, departures);
  return decision_.emplace(procedure, shared_.vocabulary, year_ + 1, forecast, context_.generator);
}

Expr Assessment::index_ratio(const Procedure& procedure) {
  const io::Value& index = procedure.settings["index"];
  const std::string& fleet = procedure.index_fleet;
  const int years = ratio_years(index);
  // A sampled model reports its predictions only as logs.
  models::Measurements predicted;
  for (const auto& [key, value] : predicted_measurements(problem_)) {
    if (key.fleet == fleet && io::Span{judged_year_ - years + 1, judged_year_}.contains(key.year))
      predicted[key] = value.node().op == symbolic::Op::kExp ? exp(context_.drawn(log(value))) : context_.drawn(value);
  }
  predicted = shared_.model.advice().with_totals(std::move(predicted), {});
  const Expr ratio = mean_ratio(
      judged_year_, years, [&](int year) { return estimate(problem_.roles.rule_stock, year); }, predicted, fleet);
  if (ratio.is_number())
    refuse(index.where(),
           "the refit of {} has no value of '{}' in its last {} years. Refit later, or let that study use the survey.",
           year_, fleet, years);
  return ratio;
}

void Assessment::run(std::span<LoopReplicate> replicates) const {
  constexpr int kFirstJudged = 3;  // After the stock, F and B0.
  const int estimates = kFirstJudged + layout_.estimates;
  Processors& processors = shared_.processors;
  // A program takes what it needs from a row at once, so a thread can use the same one for every job.
  const auto row_of = [&](std::int64_t job) {
    thread_local std::vector<double> row;
    const LoopReplicate& replicate = replicates[job];
    row.assign(context_.generator.input_count(), 0.0);
    if (replicate.row[layout_.at(year_, LoopRow::kRefit)] == 0.0) {
      std::vector<double> values;
      for (const std::size_t place : places_) values.push_back(replicate.refitted[place]);
      context_.fill(values, row);
    }
    if (decision_) decision_->fill(replicate, row);
    for (const auto& [year, input] : tac_inputs_) row[input] = replicate.row[layout_.at(year, LoopRow::kTac)];
    return std::span<const double>(row);
  };
  const auto take = [&](std::int64_t job, std::span<const double> outputs) {
    LoopReplicate& replicate = replicates[job];
    const auto at = [&](int year, LoopRow::Field field) -> double& { return replicate.row[layout_.at(year, field)]; };
    double& status = at(year_, LoopRow::kRefit);
    if (status == 0.0 && !decision_ && !std::isfinite(outputs[estimates]))
      status = static_cast<int>(inference::FitStatus::kStalled);
    if (decision_) replicate.advice = Decision::advice_from(outputs.subspan(estimates));
    if (decision_ && status != 0.0) replicate.advice.caught = io::kMissing;
    if (status != 0.0) return;
    if (!decision_) replicate.index_ratio = outputs[estimates];
    at(year_, LoopRow::kB0Error) = outputs[2] / replicate.true_b0 - 1.0;
    for (int i = 0; i < layout_.estimates; ++i)
      replicate.row[layout_.error_at(year_, i)] = std::expm1(outputs[kFirstJudged + i] - replicate.true_logs[i]);
    if (!layout_.years.contains(judged_year_)) return;
    at(year_, LoopRow::kStockError) = outputs[0] / at(judged_year_, LoopRow::kStock) - 1.0;
    at(year_, LoopRow::kFError) = outputs[1] / at(judged_year_, LoopRow::kF) - 1.0;
  };
  const inference::LaneProgram& program = program_.value();
  program.run(
      runner_for_program(processors, program, row_of(0), std::ssize(replicates),
                         shared_.bulk("forecasts", std::ssize(replicates))),
      [&](std::int64_t job) { return replicates[job].number; }, std::ssize(replicates), row_of, take);
}

}  // namespace shoal::studies
