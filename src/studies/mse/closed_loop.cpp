#include "studies/mse/closed_loop.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <set>
#include <string>
#include <utility>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "models/common/parameter_block.hpp"

namespace shoal::studies {
namespace {

/// Each entry of `hold` names a parameter, or a block such as logScale for logScale_0, logScale_1 and so on.
std::set<std::string> held_parameters(const io::Value& hold, const models::Problem& problem) {
  std::set<std::string> blocks;
  for (const models::Parameter& parameter : problem.parameters) blocks.insert(block_of(parameter));
  std::set<std::string> held;
  for (const io::Value& name : hold.is_text() ? std::vector{hold} : hold.items()) {
    if (problem.posterior) hold.expected("left out for a Bayesian estimator");
    bool is_found = false;
    for (const models::Parameter& parameter : problem.parameters) {
      if (!is_named(problem, parameter, name.text())) continue;
      held.insert(parameter.name);
      is_found = true;
    }
    if (!is_found) {
      refuse(name.where(), "the estimator has no parameter '{}'. {}", io::excerpt(name.text()),
             io::suggest(name.text(), std::vector(blocks.begin(), blocks.end())));
    }
  }
  return held;
}

/// Whether an assessment could tell them apart only by their data.
bool look_alike(const models::FutureSurvey& a, const models::FutureSurvey& b) {
  const auto known_of = [](io::Value settings) {
    for (const char* only_true : {"sd", "drift", "catchability"}) settings.erase(only_true);
    return settings;
  };
  return a.name == b.name && a.like == b.like && a.years == b.years &&
         !io::first_difference(known_of(a.settings), known_of(b.settings));
}

}  // namespace

ClosedLoop::ClosedLoop(LoopContext& context, const OperatingScenario& scenario, const Procedure& procedure)
    : context_(context),
      scenario_(scenario),
      procedure_(procedure),
      layout_(context.plan.layout()),
      truth_(context, scenario, procedure) {
  const io::Value& first_tac = context.plan.settings["first_tac"];
  first_tac_ = first_tac ? Level(first_tac).among(context.vocabulary.points)
                         : context.model.series(context.model.roles().yield, context.model.advice().last_catch_year);
  if (std::isnan(first_tac_))
    refuse(context.plan.settings["years"].where(),
           "the fit has no catch in its last year to start from. Give 'first_tac' in [mse].");
  for (std::size_t i = 0; i < scenario.lags.size(); ++i) {
    if (scenario.data.surveys[i].name == procedure.index_fleet) index_lag_ = scenario.lags[i];
  }
  if (procedure.method == Procedure::Method::kIndex) prepare_index();
  if (procedure.refits) prepare_estimator();
}

void ClosedLoop::prepare_index() {
  const io::Value& index = procedure_.settings["index"];
  const FittedModel& model = context_.model;
  const std::string& fleet = procedure_.index_fleet;
  const auto stock = [&](int year) { return model.series(model.roles().rule_stock, year); };
  first_ratio_ = index["ratio"] ? index["ratio"].positive()
                                : mean_ratio(model.advice().last_catch_year, ratio_years(index), stock,
                                             model.advice().with_totals(model.predictions(), {}), fleet)
                                      .number();
  if (std::isnan(first_ratio_) && !procedure_.refits && !procedure_.rule.gives_catch())
    refuse(index.where(),
           "the fit does not say how large the stock is for each unit of '{}'. Give 'ratio', or add a 'refit'.", fleet);
}

void ClosedLoop::prepare_estimator() {
  const LoadedStudy& study = *procedure_.study;
  Processors& processors = context_.processors;
  std::unique_ptr<Estimator>& estimator = context_.estimators[procedure_.study_file];
  if (!estimator) estimator = make_estimator(study, processors);
  estimator_ = estimator.get();
  const models::AdviceModel& advice = advice_of(study, estimator->problem());
  truth_.data.held = held_parameters(procedure_.settings["hold"], estimator->problem());
  io::Inputs& inputs = inputs_.emplace(inputs_of(study.text));
  if (procedure_.forecasts > 1 && context_.plan.noisy) {
    Outcome fitted("fit", study);
    estimator->fit(fitted);
    const std::optional<FittedModel> real =
        fitted.converged
            ? estimator->draws(study.model->is_bayesian() ? DrawSource::kPosterior : DrawSource::kNormal, fitted)
            : std::nullopt;
    if (!real)
      procedure_.settings["forecast"]["replicates"].expected(
          "1, since the estimator does not converge on the real data");
    departures_ = departures_of(*real, forecast_settings(procedure_, advice), procedure_.forecasts / 2, inputs);
  }
}

models::FutureData ClosedLoop::known_in(int year) const {
  models::FutureData known = scenario_.known_in(year);
  known.last_catch_year = std::max(known.last_catch_year, estimator_->problem().advice->last_catch_year);
  return known;
}

bool ClosedLoop::refits_like(const ClosedLoop& other) const {
  if (estimator_ == nullptr || estimator_ != other.estimator_ || procedure_.refits != other.procedure_.refits ||
      truth_.data.held != other.truth_.data.held || truth_.data.slots != other.truth_.data.slots)
    return false;
  const OperatingScenario& theirs = other.scenario_;
  if (&scenario_ == &theirs) return true;
  // Measured biology is built into a refit's programs.
  return scenario_.lags == theirs.lags && scenario_.catch_lag == theirs.catch_lag &&
         scenario_.data.averaged_years == theirs.data.averaged_years && scenario_.data.biology.empty() &&
         theirs.data.biology.empty() && std::ranges::equal(scenario_.data.surveys, theirs.data.surveys, look_alike);
}

void ClosedLoop::add_assessment(int year, const models::Problem& problem, std::vector<models::Expr>& reported) {
  assessments_.erase(year);
  assessments_.try_emplace(year, problem, reported, year, context_, procedure_, departures_, inputs_.value());
}

/// Its last positive values. If there are too few, the oldest are missing.
void ClosedLoop::read_index(LoopReplicate& replicate, int year) const {
  replicate.index.assign(procedure_.index_years, io::kMissing);
  double logs = 0.0;
  int count = 0;
  for (int seen = year - index_lag_; count < procedure_.index_years && seen > year - io::kMaxYears; --seen) {
    const double value = truth_.data.value(replicate, {procedure_.index_fleet, seen});
    if (!(value > 0.0)) continue;
    logs += std::log(value);
    replicate.index.rbegin()[count++] = value;
  }
  replicate.index_stock = replicate.index_ratio * std::exp(logs / count);
}

void ClosedLoop::decide(int year, std::span<LoopReplicate> replicates) const {
  const bool is_advised = procedure_.advice.has(year);
  const bool by_refit = procedure_.method == Procedure::Method::kRefit;
  const auto assessment = assessments_.find(year);
  // An index rule needs the refit's ratio first, and a refit's rule needs the index first.
  if (assessment != assessments_.end() && !by_refit) assessment->second.run(replicates);
  const auto for_each_replicate = [&](const auto& step) {
    for_each_on_threads(context_.processors, {}, std::ssize(replicates), [&](std::int64_t i) { step(replicates[i]); });
  };
  if (is_advised && !procedure_.index_fleet.empty()) {
    for_each_replicate([&](LoopReplicate& replicate) {
      read_index(replicate, year);
      if (procedure_.method == Procedure::Method::kIndex && assessment == assessments_.end())
        replicate.row[layout_.at(year, LoopRow::kStockError)] = replicate.index_stock / replicate.true_rule_stock - 1.0;
    });
  }
  if (is_advised) by_refit ? assessment->second.run(replicates) : truth_.advise(year, replicates);
  for_each_replicate([&](LoopReplicate& replicate) {
    double& status = replicate.row[layout_.at(year, LoopRow::kRefit)];
    if (is_advised && !replicate.advice.is_defined() && !(status > 0.0)) status = LoopRow::kNoAdvice;
    set_tac(procedure_, year + 1, is_advised, replicate);
  });
}

void ClosedLoop::start(std::span<LoopReplicate> replicates) {
  truth_.start(replicates);
  for (LoopReplicate& replicate : replicates) {
    replicate.tac = replicate.allowed = first_tac_;
    replicate.index_ratio = first_ratio_;
  }
}

}  // namespace shoal::studies
