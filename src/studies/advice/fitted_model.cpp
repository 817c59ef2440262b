#include "studies/advice/fitted_model.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "studies/advice/reference_levels.hpp"
#include "studies/advice/saved_fit.hpp"
#include "studies/fit/estimator.hpp"

namespace shoal::studies {
namespace {

DrawSource source_of_draws(const LoadedStudy& study, const io::Value& settings, bool has_posterior) {
  const io::Value& stated = settings["draws"];
  if (settings["deterministic"].flag_or(false)) return DrawSource::kEstimate;
  const bool bayesian = study.model->is_bayesian();
  const bool can_sample = bayesian || study.model->declare(models::Gaps::kKeep).fixed_effects_only;
  const DrawSource source =
      stated.choice_or(bayesian || (has_posterior && can_sample) ? DrawSource::kPosterior : DrawSource::kNormal,
                       {"estimate", "normal", "posterior"});
  if (bayesian && source == DrawSource::kNormal) stated.expected("\"posterior\" or \"estimate\" for a Bayesian model");
  if (!can_sample && source == DrawSource::kPosterior)
    stated.expected("\"normal\" or \"estimate\", since this model's posterior has no draws of the states");
  return source;
}

}  // namespace

std::vector<double> FittedModel::estimates(std::span<const models::Expr> fitted) const {
  std::vector<double> values;
  for (const models::Expr& one : fitted) values.push_back(estimate(one));
  return values;
}

models::Measurements FittedModel::predictions() const {
  models::Measurements predicted;
  for (const models::Observation& cell : problem.observations) {
    const models::Component& fleet = problem.components[cell.component];
    if (fleet.is_survey())
      predicted[{fleet.name, cell.year, cell.age, cell.row}] = fleet.natural(estimate(cell.prediction));
  }
  return predicted;
}

double FittedModel::series(const std::string& name, int year) const {
  const std::optional<int> found = find_quantity(problem.quantities, name, year);
  return found ? std::exp(estimate(problem.quantities[*found].log_value)) : io::kMissing;
}

Matrix FittedModel::draws(std::span<const models::Expr> fitted, std::int64_t count, bool repeats) const {
  Matrix rows = sample ? sample(fitted, count) : Matrix{estimates(fitted)};
  const std::size_t distinct = rows.size();
  if (repeats) rows.resize(std::max<std::size_t>(count, distinct));
  for (std::size_t i = distinct; i < rows.size(); ++i) rows[i] = rows[i % distinct];
  return rows;
}

Matrix FittedModel::input_rows(const models::FutureContext& context, std::int64_t count, Processors& processors) const {
  Matrix rows = draws(context.sources(), count, context.has_random_derivation());
  for_each_on_threads(processors, {}, std::ssize(rows), [&](std::int64_t draw) {
    std::vector<double> row(context.generator.input_count());
    context.fill(rows[draw], row, draw);
    rows[draw] = std::move(row);
  });
  return rows;
}

Outcome run_on_fitted_model(const std::string& command, const LoadedStudy& study, const io::Value& settings,
                            const std::filesystem::path& from, Processors& processors,
                            const std::function<void(const FittedModel&, Outcome&)>& then) {
  const auto saved = from.empty() ? nullptr : std::make_unique<const SavedFit>(from, study);
  const DrawSource source = source_of_draws(study, settings, saved && saved->has("draws"));
  const auto advise = [&](const Estimator& estimator, Outcome& outcome) {
    outcome.summary.set("uncertainty", std::array{"estimate", "normal", "posterior"}[static_cast<int>(source)]);
    if (saved) outcome.summary.set("from", from.string());
    if (!study.text.settings["reference_points"] && command != "mse")
      record_reference_levels(study, estimator, outcome);
    if (const std::optional<FittedModel> model = estimator.draws(source, outcome)) then(*model, outcome);
  };
  return run_on_fit(command, study, processors, advise, saved.get());
}

const models::AdviceModel& advice_of(const LoadedStudy& study, const models::Problem& problem) {
  if (!problem.advice && !study.model->equations().empty()) {
    refuse(study.text.settings["equations"].where(),
           "advice needs to know which series are the stock, its fishing and its catch. Name all three in the "
           "equations, as in roles(stock = B, fishing = F, catch = yield).");
  }
  if (!problem.advice) {
    refuse(
        study.text.settings["model"].where(),
        "the model '{}' does not relate catch to the stock, so it has no reference points or projections, and cannot "
        "take part in a closed loop. Use a model with catches for advice.",
        study.model_name);
  }
  return *problem.advice;
}

io::Value settings_for(const models::AdviceModel& advice, models::Use use, const io::Value& table,
                       std::vector<std::string> own_keys, const io::Value& own_defaults) {
  for (std::string& key : advice.keys(use)) own_keys.push_back(std::move(key));
  table.allow(own_keys);
  io::Value settings = io::Value::table();
  settings.merge(own_defaults);
  settings.merge(advice.defaults(use));
  settings.locate(table.where());
  settings.merge(table);
  return settings;
}

inference::Runner runner_for_program(Processors& processors, const inference::LaneProgram& program,
                                     std::span<const double> row, std::int64_t jobs, const Bulk& bulk) {
  inference::FitTask probe{.starts = {{}}};
  program.gather(row, probe.switches);
  return processors.runner_for({program.objective, {}, probe, jobs, {}, bulk});
}

}  // namespace shoal::studies
