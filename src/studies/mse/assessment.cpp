#include "studies/mse/assessment.hpp"

#include <algorithm>
#include <cmath>

#include "models/simulation.hpp"

namespace shoal::studies {

using models::Expr;

Expr advised_catch(const models::Future& future, int year, std::span<const Expr> state, const HarvestRule& rule,
                   Expr error) {
  return error *
         future.fish(year, state, {models::Target::Kind::kF, rule.f_at(error * future.stock_for_rule(year, state))})
             .caught;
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

Assessment::Assessment(std::unique_ptr<YearModel> model, int year, const Procedure& procedure, const HarvestRule& rule,
                       const models::Problem& truth, LoopRow layout)
    : model_(std::move(model)), year_(year), judged_year_(model_->problem().advice->last_catch_year), layout_(layout) {
  const bool has_same_f = truth.roles.fishing_is_harvest_rate == model_->problem().roles.fishing_is_harvest_rate;
  const std::vector outputs{
      procedure.method == Procedure::Method::kRefit ? forecast(procedure, rule) : index_ratio(procedure, *truth.advice),
      estimate(truth.roles.stock, judged_year_),
      has_same_f ? estimate(truth.roles.fishing, judged_year_) : io::kMissing,
      estimate(truth.roles.unfished_stock, models::kNone)};
  program_.emplace(context_.generator, outputs);
  model_->compile(context_.sources());
}

Expr Assessment::estimate(const std::string& name, int year) {
  const std::vector<models::Quantity>& quantities = model_->problem().quantities;
  const std::optional<int> found = find_quantity(quantities, name, year);
  return found ? exp(context_.drawn(quantities[*found].log_value)) : io::kMissing;
}

/// With the assumptions of the estimator's own [projection] table. Years whose catch is not yet known take their TAC.
Expr Assessment::forecast(const Procedure& procedure, const HarvestRule& rule) {
  const models::AdviceModel& advice = *model_->problem().advice;
  io::Value settings = advice.defaults(models::Use::kProjection);
  for (const std::string& key : advice.keys(models::Use::kProjection)) {
    if (const io::Value& stated = procedure.study->text.settings["projection"][key]; stated && key != "base_year")
      settings.set(key, stated);
  }
  const std::unique_ptr<models::Future> future = advice.future(settings, context_);
  std::vector<Expr> state = future->first_state;
  for (const int year : io::Span{future->first_year, year_}) {
    models::Target target;
    if (year > advice.last_catch_year) {
      tac_inputs_.emplace_back(std::max(year, layout_.years.first), context_.generator.input_count());
      target = {models::Target::Kind::kCatch, context_.generator.input()};
    }
    state = future->fish(year, state, target).next_state;
  }
  return advised_catch(*future, year_ + 1, state, rule);
}

Expr Assessment::index_ratio(const Procedure& procedure, const models::AdviceModel& truth) {
  const io::Value& index = procedure.settings["index"];
  const std::string& fleet = procedure.index_fleet;
  const int years = ratio_years(index);
  // A sampled model reports its predictions only as logs.
  models::Measurements predicted;
  for (const auto& [key, value] : predicted_measurements(model_->problem())) {
    if (key.fleet == fleet && io::Span{judged_year_ - years + 1, judged_year_}.contains(key.year))
      predicted[key] = value.node().op == symbolic::Op::kExp ? exp(context_.drawn(log(value))) : context_.drawn(value);
  }
  predicted = truth.with_totals(std::move(predicted));
  const Expr ratio = mean_ratio(
      judged_year_, years, [&](int year) { return estimate(model_->problem().roles.rule_stock, year); }, predicted,
      fleet);
  if (ratio.is_number())
    refuse(index.where(),
           "the refit of {} has no value of '{}' in its last {} years. Refit later, or let that study use the survey.",
           year_, fleet, years);
  return ratio;
}

std::vector<double> Assessment::run(std::span<LoopReplicate> replicates, std::int64_t first,
                                    Processors& processors) const {
  Matrix rows(replicates.size(), std::vector<double>(context_.generator.input_count()));
  model_->fit(replicates, first, processors, [&](std::int64_t job, int status, std::span<const double> values) {
    replicates[job].row[layout_.at(year_, LoopRow::kRefit)] = status;
    if (status == 0) context_.fill(values, rows[job]);
    for (const auto& [year, input] : tac_inputs_)
      rows[job][input] = replicates[job].row[layout_.at(year, LoopRow::kTac)];
  });
  std::vector found(replicates.size(), io::kMissing);
  program_->run(
      runner_for_program(processors, *program_, rows[0], std::ssize(rows)), first, std::ssize(rows),
      [&](std::int64_t job) { return std::span<const double>(rows[job]); },
      [&](std::int64_t job, std::span<const double> outputs) {
        std::vector<double>& row = replicates[job].row;
        double& status = row[layout_.at(year_, LoopRow::kRefit)];
        if (status == 0.0 && !std::isfinite(outputs[0])) status = static_cast<int>(inference::FitStatus::kStalled);
        if (status != 0.0) return;
        found[job] = outputs[0];
        row[layout_.at(year_, LoopRow::kB0Error)] = outputs[3] / replicates[job].true_b0 - 1.0;
        if (!layout_.years.contains(judged_year_)) return;
        row[layout_.at(year_, LoopRow::kStockError)] =
            outputs[1] / row[layout_.at(judged_year_, LoopRow::kStock)] - 1.0;
        row[layout_.at(year_, LoopRow::kFError)] = outputs[2] / row[layout_.at(judged_year_, LoopRow::kF)] - 1.0;
      });
  return found;
}

}  // namespace shoal::studies
