#include "studies/advice/fitted_model.hpp"

#include <algorithm>
#include <array>
#include <climits>
#include <cmath>
#include <map>
#include <optional>

#include "inference/joint_normal.hpp"
#include "inference/statistics.hpp"
#include "models/likelihood.hpp"
#include "models/point.hpp"
#include "models/simulation.hpp"
#include "studies/advice/saved_fit.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/fit/data_analyses.hpp"
#include "studies/fit/main_fit.hpp"
#include "studies/streams.hpp"

namespace shoal::studies {
namespace {

using models::Expr;

enum class DrawSource : std::uint8_t { kEstimate, kNormal, kPosterior };

const Column* find_column(const Table& table, const std::string& name) {
  const auto found =
      std::find_if(table.columns.begin(), table.columns.end(), [&](const Column& one) { return one.name == name; });
  return found == table.columns.end() ? nullptr : &*found;
}

class LikelihoodFit final : public FittedModel {
 public:
  /// `posterior` is the table of draws, if they are the source.
  LikelihoodFit(const MainFit& main, DrawSource source, Table posterior, Processors& processors)
      : main_(main),
        source_(source),
        posterior_(std::move(posterior)),
        processors_(processors),
        at_(main.problem, main.fit.parameters, main.fit.states) {
    if (source == DrawSource::kNormal)
      normal_.emplace(processors.runner_for({main.objective, main.fit.states, refit_task(main)}), main.objective,
                      main.fit);
  }

  [[nodiscard]] const models::Problem& problem() const override { return main_.problem; }
  [[nodiscard]] double estimate(Expr fitted) const override { return at_(fitted); }

  [[nodiscard]] Matrix draws(std::span<const Expr> fitted, std::int64_t count) const override {
    if (source_ == DrawSource::kEstimate) return {estimates(fitted)};
    Matrix values(source_ == DrawSource::kPosterior ? std::min<std::size_t>(count, posterior_.rows()) : count,
                  std::vector(fitted.size(), io::kMissing));
    main_.problem.fixed_effects_only ? draw_parameters(fitted, values) : draw_with_states(fitted, values);
    return values;
  }

  [[nodiscard]] models::Measurements predictions() const override {
    models::Measurements fitted = predicted_measurements(main_.problem);
    for (auto& [key, value] : fitted) value = at_(value);
    return fitted;
  }

  [[nodiscard]] double series(const std::string& name, int year) const override {
    const std::optional<int> found = find_quantity(main_.problem.quantities, name, year);
    return found ? std::exp(at_(main_.problem.quantities[*found].log_value)) : io::kMissing;
  }

 private:
  void draw(std::int64_t number, int first_place, std::vector<double>& parameters, std::vector<double>& states) const {
    const std::vector<models::Parameter>& declared = main_.problem.parameters;
    if (source_ == DrawSource::kPosterior) {
      parameters = main_.fit.parameters;
      for (std::size_t i = 0; i < declared.size(); ++i) {
        if (const Column* column = find_column(posterior_, declared[i].name))
          parameters[i] = column->numbers[inference::scattered_draw(number, posterior_.rows())];
      }
      return;
    }
    normal_->departure(
        [&](int i) {
          return inference::normal_draw(processors_.options().seed, number + 1, {kJointNormalPurpose, 0, i});
        },
        parameters, states, first_place);
    for (std::size_t i = 0; i < declared.size(); ++i)
      parameters[i] =
          std::clamp(main_.fit.parameters[i] + parameters[i], declared[i].bounds.lower, declared[i].bounds.upper);
    for (std::size_t i = 0; i < states.size(); ++i) states[i] += main_.fit.states[i];
  }

  void draw_parameters(std::span<const Expr> fitted, Matrix& values) const {
    inference::Density density = make_density(main_.problem);
    density.terms.clear();
    density.reported.assign(fitted.begin(), fitted.end());
    const inference::Objective objective = compile_objective(density);
    evaluate_each(
        processors_.runner_for({objective, main_.fit.states, refit_task(main_), std::ssize(values)}), objective,
        main_.fit.states, std::ssize(values),
        [&](std::int64_t job, std::vector<double>& parameters) {
          std::vector<double> no_states;
          draw(job, 0, parameters, no_states);
          return inference::Request{.parameters = parameters, .report_below = inference::kAlways};
        },
        [&](std::int64_t job, const inference::Evaluation& found) {
          std::copy(found.values.begin(), found.values.end(), values[job].begin());
        });
  }

  void draw_with_states(std::span<const Expr> fitted, Matrix& values) const {
    inference::Generator generator(0, inference::Generator::Layout::kWhole);
    std::vector<std::pair<symbolic::Space, int>> leaves;
    int first_place = INT_MAX;
    symbolic::Substitution local(*main_.problem.graph, [&](symbolic::Space space, int index) {
      if (space == symbolic::Space::kDatum) return Expr(main_.problem.data[index]);
      if (space == symbolic::Space::kState) first_place = std::min(first_place, main_.objective.state_places[index]);
      leaves.emplace_back(space, index);
      return generator.input();
    });
    std::vector<Expr> outputs;
    for (const Expr& one : fitted) outputs.push_back(local(one));
    const inference::LaneProgram program(generator, outputs);
    Matrix rows(values.size());
    std::vector<double> parameters;
    std::vector<double> states;
    for (std::int64_t number = 0; number < std::ssize(rows); ++number) {
      draw(number, first_place, parameters, states);
      for (const auto& [space, index] : leaves)
        rows[number].push_back((space == symbolic::Space::kState ? states : parameters)[index]);
    }
    program.run(
        runner_for_program(processors_, program, rows[0], std::ssize(rows)), 1, std::ssize(rows),
        [&](std::int64_t job) { return std::span<const double>(rows[job]); },
        [&](std::int64_t job, std::span<const double> found) { values[job].assign(found.begin(), found.end()); });
  }

  const MainFit& main_;
  DrawSource source_;
  Table posterior_;
  Processors& processors_;
  std::optional<inference::JointNormal> normal_;
  mutable models::Point at_;
};

/// Works from the result tables, so that a saved posterior serves just as a fresh one does.
class PosteriorFit final : public FittedModel {
 public:
  PosteriorFit(const models::Model& model, const Outcome& outcome, DrawSource source)
      : problem_(model.declare(models::Gaps::kKeep)),
        source_(source),
        draws_(*outcome.find("draws")),
        series_(*outcome.find("series")),
        observations_(*outcome.find("observations")) {
    const Table& singles = *outcome.find("estimates");
    for (const models::Estimand& estimand : problem_.posterior.value().estimands) {
      const std::vector<std::string>& names = singles.column("name").text;
      const auto row = std::find(names.begin(), names.end(), estimand.name);
      if (row != names.end())
        known_[estimand.value.id()] = {singles.column("estimate").numbers[row - names.begin()],
                                       find_column(draws_, estimand.name)};
    }
    for (const models::Quantity& quantity : problem_.quantities) {
      if (quantity.year != models::kNone)
        known_.try_emplace(quantity.log_value.id(), Known{std::log(series(quantity.name, quantity.year))});
    }
  }

  [[nodiscard]] const models::Problem& problem() const override { return problem_; }
  [[nodiscard]] double estimate(Expr fitted) const override { return find(fitted).estimate; }

  [[nodiscard]] Matrix draws(std::span<const Expr> fitted, std::int64_t count) const override {
    if (source_ == DrawSource::kEstimate) return {estimates(fitted)};
    Matrix values(std::min<std::size_t>(count, draws_.rows()));
    for (const Expr& one : fitted) {
      const Known own = find(one);
      for (std::int64_t i = 0; i < std::ssize(values); ++i)
        values[i].push_back(own.draws == nullptr ? own.estimate
                                                 : own.draws->numbers[inference::scattered_draw(i, draws_.rows())]);
    }
    return values;
  }

  [[nodiscard]] models::Measurements predictions() const override {
    models::Measurements fitted;
    for (std::size_t i = 0; i < observations_.rows(); ++i) {
      const models::Observation& cell = problem_.observations[i];
      fitted[{problem_.components[cell.component].name, cell.year}] = observations_.column("fitted").numbers[i];
    }
    return fitted;
  }

  [[nodiscard]] double series(const std::string& name, int year) const override {
    for (std::size_t i = 0; i < series_.rows(); ++i) {
      if (series_.column("year").numbers[i] == year && series_.column("quantity").text[i] == name)
        return series_.column("estimate").numbers[i];
    }
    return io::kMissing;
  }

 private:
  struct Known {
    double estimate = 0.0;
    const Column* draws = nullptr;
  };

  [[nodiscard]] Known find(Expr fitted) const {
    if (fitted.is_number()) return {fitted.number()};
    const auto found = known_.find(fitted.id());
    if (found == known_.end())
      io::refuse(
          {}, "the saved posterior lacks a value that these settings need. Fit the study again, or leave out --from.");
    return found->second;
  }

  models::Problem problem_;
  DrawSource source_;
  Table draws_, series_, observations_;
  std::map<symbolic::NodeId, Known> known_;
};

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

std::vector<double> FittedModel::estimates(std::span<const Expr> fitted) const {
  std::vector<double> values;
  for (const Expr& one : fitted) values.push_back(estimate(one));
  return values;
}

Matrix FittedModel::input_rows(const models::FutureContext& context, std::int64_t count) const {
  Matrix rows = draws(context.sources(), count);
  for (std::vector<double>& values : rows) {
    std::vector<double> row(context.generator.input_count());
    context.fill(values, row);
    values = std::move(row);
  }
  return rows;
}

Outcome run_on_fitted_model(const std::string& command, const LoadedStudy& study, const io::Value& settings,
                            const std::filesystem::path& from, Processors& processors,
                            const std::function<void(const FittedModel&, Outcome&)>& then) {
  Outcome outcome(command, study);
  record_data_analyses(study, outcome);
  std::optional<SavedFit> saved;
  if (!from.empty()) saved.emplace(from, study);
  const DrawSource source = source_of_draws(study, settings, saved && saved->has("draws"));
  outcome.summary.set("uncertainty", std::array{"estimate", "normal", "posterior"}[static_cast<int>(source)]);
  if (saved) outcome.summary.set("from", from.string());

  if (study.model->is_bayesian()) {
    saved ? saved->restore_posterior({"series", "estimates", "observations"}, outcome)
          : static_cast<void>(record_posterior(PosteriorRun(study, processors), outcome));
    if (outcome.converged) then(PosteriorFit(*study.model, outcome, source), outcome);
  } else {
    const MainFit main = saved ? saved->restore_fit(*study.model, processors) : fit_study(study, processors);
    record_fit(main, outcome);
    const bool samples = outcome.converged && source == DrawSource::kPosterior;
    if (samples)
      saved && saved->has("draws") ? saved->restore_posterior({}, outcome)
                                   : record_marginal_posterior(study, main, processors, outcome);
    if (outcome.converged)
      then(LikelihoodFit(main, source, samples ? *outcome.find("draws") : Table(), processors), outcome);
  }
  if (!outcome.converged) outcome.text += "Nothing more was run, since there is no fit to build on.\n";
  processors.record(outcome);
  return outcome;
}

const models::AdviceModel& advice_of(const LoadedStudy& study, const models::Problem& problem) {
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
                                     std::span<const double> row, std::int64_t jobs) {
  inference::FitTask probe{.starts = {{}}};
  program.gather(row, probe.switches);
  return processors.runner_for({program.objective, {}, probe, jobs});
}

}  // namespace shoal::studies
