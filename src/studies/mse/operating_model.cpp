#include "studies/mse/operating_model.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/json.hpp"
#include "models/simulation.hpp"
#include "studies/mse/judged_estimates.hpp"

namespace shoal::studies {

using models::Expr;
using models::Target;

namespace {

/// A step's outputs: these, then the next state, then the year's data.
enum StepOutput : std::uint8_t { kOutStock, kOutF, kOutCatch, kOutShort, kOutRuleStock, kOutError, kOutCount };

/// The log of the multiplier of a survey's catchability, by year.
std::map<int, Expr> log_drifts(const models::FutureSurvey& survey, io::Span years, models::FutureContext& context) {
  constexpr int kDriftIndex = 1000;  // Above any age or bin.
  const Drift drift(survey.settings["drift"]);
  std::map<int, Expr> logs;
  Expr sum;
  for (const int year : years)
    logs[year] = sum +=
        std::log1p(drift.trend) + drift.sd * context.normal(models::FleetNoise{survey.name}, year, kDriftIndex);
  return logs;
}

}  // namespace

Bulk LoopContext::bulk(std::string kind, std::int64_t batch, double evaluations) const {
  double loops = 0.0;
  for (const Procedure& procedure : plan.procedures)
    loops += static_cast<double>(procedure.point_count() * std::ssize(plan.scenarios));
  const double jobs =
      loops * static_cast<double>(plan.replicates * plan.years.count()) / processors.options().checkpoint.shards;
  return {std::move(kind), evaluations * jobs / static_cast<double>(batch)};
}

OperatingModel::OperatingModel(LoopContext& shared, const OperatingScenario& scenario, const Procedure& procedure)
    : shared_(shared),
      scenario_(scenario),
      procedure_(procedure),
      layout_(shared.plan.layout()),
      context_(shared.processors.options().seed, shared.plan.noisy, shared.model.estimate, shared.plan.inputs.get()) {
  const FittedModel& model = shared.model;
  io::Value settings = scenario.settings;
  if (procedure.settings["allocation"]) settings.set("allocation", procedure.settings["allocation"]);
  future_ = model.advice().future(settings, context_);
  const std::vector<models::FishedYear> years = add_years();
  if (procedure.method != Procedure::Method::kRefit) add_decisions(settings);
  if (procedure.refits || !procedure.index_fleet.empty()) {
    models::FutureData wanted = scenario.data;
    wanted.compositions = procedure.refits.has_value();
    data.real = model.advice().with_totals(real_measurements(model.problem), {});
    add_data(model.advice().with_totals(as_reported(future_->observe(wanted, years)), wanted.biology));
  }
  for (Step& step : steps_) step.program.emplace(context_.generator, step.outputs);
  context_.generator.discard_expressions();

  const std::int64_t count =
      std::min(std::max(shared.plan.replicates, shared.processors.options().replay), kMostFitDraws);
  settings.erase("years");
  if (shared.reference_settings["spr"]) settings.set("spr", shared.reference_settings["spr"]);
  references_ = model.advice().references(settings);
  draws_ = model.draws(context_.sources(), count, context_.has_random_derivation());
  levels_ =
      &shared.true_levels[fmt::format("{} {} {}", draws_.size(), io::to_json(settings["allocation"]), scenario.name)];
  if (levels_->size() < draws_.size())
    reference_draws_ = model.draws(references_.sources, count, context_.has_random_derivation());
  std::vector<Expr> judged;
  for (const std::string& name : shared.plan.judged_estimates)
    judged.push_back(log_of_estimate(model.problem, name).value());
  if (!judged.empty()) true_logs_ = model.draws(judged, count, context_.has_random_derivation());
}

std::vector<models::FishedYear> OperatingModel::add_years() {
  const io::Span managed = layout_.years;
  const std::vector<Expr> implementation =
      LoopError(procedure_.settings["implementation"]).draw(context_, models::Process::kImplementation, managed);
  std::vector<models::FishedYear> years;
  for (const int year : io::Span{first_year(), managed.last}) {
    Step& step = steps_.emplace_back(Step{future_->first_state, context_.generator.input_count()});
    for (Expr& value : year == first_year() ? std::span<Expr>() : step.state) value = context_.generator.input();
    step.catch_input = context_.generator.input_count();
    step.allowed = context_.generator.input();
    step.asked = managed.contains(year) ? step.allowed * implementation[year - managed.first] : 0.0;
    // A year that has real catch keeps its fitted F.
    const models::FishedYear& fished = years.emplace_back(
        future_->fish(year, step.state, managed.contains(year) ? Target{Target::Kind::kCatch, step.asked} : Target()));
    step.outputs = {fished.stock,
                    fished.f,
                    fished.caught,
                    1.0 - symbolic::step(fished.caught - 0.9999 * step.asked),
                    procedure_.method == Procedure::Method::kIndex ? future_->stock_for_rule(year, step.state) : 0.0,
                    io::kMissing};
    step.outputs.insert(step.outputs.end(), fished.next_state.begin(), fished.next_state.end());
  }
  return years;
}

void OperatingModel::add_decisions(const io::Value& settings) {
  const bool is_shortcut = procedure_.method == Procedure::Method::kShortcut;
  const std::vector<Expr> errors =
      LoopError(procedure_.settings["error"], {"lag"}).draw(context_, models::Process::kShortcut, layout_.years);
  // A shortcut's forecast cannot know the noise to come.
  context_.is_quiet = is_shortcut && procedure_.error_lag != -1;
  const std::unique_ptr<models::Future> quiet =
      context_.is_quiet ? shared_.model.advice().future(settings, context_) : nullptr;
  if (is_shortcut && future_->abundance_count == 0)
    procedure_.settings["estimator"].expected(
        "another than \"shortcut\" for a custom model, whose stock cannot be scaled");
  for (const int year : io::Span{layout_.years.first, layout_.years.last - 1}) {
    if (!procedure_.advice.has(year)) continue;
    Step& step = steps_[year - first_year()];
    Forecast forecast;
    if (procedure_.method == Procedure::Method::kPerfect)
      forecast = forecast_from(*future_, year + 1, (&step + 1)->state, {});
    if (is_shortcut) {
      const Expr error = errors[year - layout_.years.first];
      forecast = shortcut_forecast(quiet ? *quiet : *future_, year, error);
      step.outputs[kOutError] = error - 1.0;
    }
    const Decision& decision =
        step.decision.emplace(procedure_, shared_.vocabulary, year + 1, forecast, context_.generator);
    step.decision_program.emplace(context_.generator, decision.outputs);
  }
  context_.is_quiet = false;
}

/// The error falls on the last year that has data. Later years take their catch if it is known, and else their TAC.
Forecast OperatingModel::shortcut_forecast(const models::Future& quiet, int year, Expr error) const {
  const int assessed = std::max(first_year(), year - procedure_.error_lag.value_or(scenario_.shortest_lag()));
  std::vector<Expr> state = steps_[assessed - first_year()].state;
  for (int i = 0; i < quiet.abundance_count; ++i) state[i] *= error;
  std::vector<Target> interim;
  for (const int other : io::Span{assessed, year}) {
    const Step& step = steps_[other - first_year()];
    const Expr caught = other <= year - scenario_.catch_lag ? step.asked : step.allowed;
    interim.push_back(layout_.years.contains(other) ? Target{Target::Kind::kCatch, caught} : Target());
  }
  return forecast_from(quiet, assessed, state, interim);
}

models::Measurements OperatingModel::as_reported(models::Measurements measurements) {
  const io::Span years = layout_.years;
  const std::vector<Expr> reported =
      LoopError(scenario_.settings["reported_catch"]).draw(context_, models::Process::kReporting, years);
  std::map<std::string, std::map<int, Expr>> drifts;
  for (const models::FutureSurvey& survey : scenario_.data.surveys)
    drifts[survey.name] = log_drifts(survey, years, context_);
  for (auto& [key, value] : measurements) {
    if (!years.contains(key.year)) continue;
    const std::vector<models::Component>& fleets = shared_.model.problem.components;
    const auto fleet = std::ranges::find(fleets, key.fleet, &models::Component::name);
    if (fleet != fleets.end() && fleet->scale == models::DataScale::kClassCount) continue;
    const bool is_catch = key.fleet == models::kCatchFleet || key.fleet == models::kLandingsFleet ||
                          key.fleet.ends_with(" catch") || (fleet != fleets.end() && fleet->is_catch);
    Expr log_factor = is_catch ? log(reported[key.year - years.first]) : 0.0;
    if (drifts.contains(key.fleet)) log_factor = drifts[key.fleet][key.year];
    // What was sure to be positive must be seen to stay so.
    value = value.node().op == symbolic::Op::kExp ? exp(log(value) + log_factor) : value * exp(log_factor);
  }
  return measurements;
}

void OperatingModel::add_data(const models::Measurements& measurements) {
  int next = 0;
  for (int i = 0; i < std::ssize(steps_); ++i) {
    steps_[i].first_slot = next;
    for (const auto& [key, value] : measurements) {
      const bool wanted = procedure_.refits || (key.fleet == procedure_.index_fleet && key.age == models::kNone);
      if (key.year != first_year() + i || !wanted || data.real.contains(key)) continue;
      const bool is_log = value.node().op == symbolic::Op::kExp;
      data.slots[key] = {next++, is_log};
      steps_[i].outputs.push_back(is_log ? log(value) : value);
    }
  }
}

std::size_t OperatingModel::draw_of(const LoopReplicate& replicate) const {
  return (replicate.number - 1) % draws_.size();
}

/// A draw's curve is refitted with the same noise here as in its future, so its points are those of its own stock.
void OperatingModel::find_levels(std::span<const LoopReplicate> replicates) {
  std::vector<std::size_t> wanted;
  for (const LoopReplicate& replicate : replicates) {
    if (levels_->try_emplace(draw_of(replicate)).second) wanted.push_back(draw_of(replicate));
  }
  const Points& all = shared_.vocabulary.points;
  const io::Value& stated = shared_.reference_settings;
  const auto given =
      all.end() - std::ssize(stated["stock_levels"].entries()) - std::ssize(stated["f_levels"].entries());
  const std::array levels{Level(scenario_.settings["bmsy"]), Level(scenario_.settings["fmsy"]),
                          Level(scenario_.settings["lrp"])};
  for_each_on_threads(shared_.processors, {}, std::ssize(wanted), [&](std::int64_t job) {
    const auto draw = static_cast<std::int64_t>(wanted[job]);
    std::vector<double> values = reference_draws_[draw];
    // A draw that is not finite makes a failed replicate, whose points are never used.
    std::ranges::replace_if(values, [](double x) { return !std::isfinite(x); }, 1.0);
    const models::DrawNoise noise{shared_.processors.options().seed, draw};
    models::References found = references_.compute(values, shared_.plan.noisy ? std::optional(noise) : std::nullopt);
    found.points.insert(found.points.end(), given, all.end());
    levels_->at(draw) = {levels[0].or_missing(found.points), levels[1].or_missing(found.points),
                         levels[2].or_missing(found.points), found.unfished_stock};
  });
}

void OperatingModel::start(std::span<LoopReplicate> replicates) {
  find_levels(replicates);
  for_each_on_threads(shared_.processors, {}, std::ssize(replicates), [&](std::int64_t job) {
    LoopReplicate& replicate = replicates[job];
    const std::size_t draw = draw_of(replicate);
    replicate.inputs.resize(context_.generator.input_count());
    replicate.measured.resize(data.slots.size(), io::kMissing);
    replicate.row.resize(layout_.width(), io::kMissing);
    context_.fill(draws_[draw], replicate.inputs, draw);
    std::copy_n(levels_->at(draw).begin(), LoopRow::kHeadCount, replicate.row.begin());
    replicate.true_b0 = levels_->at(draw).back();
    if (!true_logs_.empty()) replicate.true_logs = true_logs_[draw];
  });
}

void OperatingModel::run(const inference::LaneProgram& program, std::span<LoopReplicate> replicates,
                         const std::function<void(LoopReplicate&)>& set_inputs,
                         const std::function<void(LoopReplicate&, std::span<const double>)>& take) const {
  const auto inputs_of = [&](std::int64_t job) {
    set_inputs(replicates[job]);
    return std::span<const double>(replicates[job].inputs);
  };
  program.run(
      runner_for_program(shared_.processors, program, inputs_of(0), std::ssize(replicates),
                         shared_.bulk("operating models", std::ssize(replicates))),
      [&](std::int64_t job) { return replicates[job].number; }, std::ssize(replicates), inputs_of,
      [&](std::int64_t job, std::span<const double> outputs) { take(replicates[job], outputs); });
}

void OperatingModel::advance(int year, std::span<LoopReplicate> replicates) const {
  const Step& step = steps_[year - first_year()];
  const auto state_count = std::ssize(step.state);
  const auto set_catch = [&](LoopReplicate& replicate) { replicate.inputs[step.catch_input] = replicate.allowed; };
  run(step.program.value(), replicates, set_catch, [&](LoopReplicate& replicate, std::span<const double> outputs) {
    if (year < layout_.years.last)
      std::copy_n(outputs.begin() + kOutCount, state_count, replicate.inputs.begin() + (&step + 1)->state_input);
    std::copy(outputs.begin() + kOutCount + state_count, outputs.end(), replicate.measured.begin() + step.first_slot);
    if (!layout_.years.contains(year)) return;
    for (const auto& [field, output] : {std::pair(LoopRow::kStock, kOutStock),
                                        {LoopRow::kF, kOutF},
                                        {LoopRow::kCatch, kOutCatch},
                                        {LoopRow::kShort, kOutShort},
                                        {LoopRow::kStockError, kOutError}}) {
      replicate.row[layout_.at(year, field)] = outputs[output];
    }
    replicate.row[layout_.at(year, LoopRow::kTac)] = replicate.tac;
    replicate.true_rule_stock = outputs[kOutRuleStock];
  });
}

void OperatingModel::advise(int year, std::span<LoopReplicate> replicates) const {
  const Step& step = steps_[year - first_year()];
  const auto fill = [&](LoopReplicate& replicate) { step.decision.value().fill(replicate, replicate.inputs); };
  run(step.decision_program.value(), replicates, fill, [](LoopReplicate& replicate, std::span<const double> outputs) {
    replicate.advice = Decision::advice_from(outputs);
  });
}

}  // namespace shoal::studies
