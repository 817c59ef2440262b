// The draws that advice takes from each kind of fit.
#include <algorithm>
#include <climits>
#include <cmath>
#include <map>
#include <optional>

#include "inference/joint_normal.hpp"
#include "inference/statistics.hpp"
#include "models/likelihood.hpp"
#include "models/point.hpp"
#include "studies/advice/fitted_model.hpp"
#include "studies/fit/main_fit.hpp"
#include "studies/streams.hpp"

namespace shoal::studies {
namespace {

using models::Expr;

const Column* find_column(const Table& table, const std::string& name) {
  const auto found = std::ranges::find(table.columns, name, &Column::name);
  return found == table.columns.end() ? nullptr : &*found;
}

/// From the posterior of the parameters if it has any rows, and otherwise from the joint normal approximation.
class LikelihoodDraws {
 public:
  LikelihoodDraws(const MainFit& main, Table posterior, Processors& processors)
      : main_(main), posterior_(std::move(posterior)), processors_(processors) {
    if (posterior_.rows() == 0)
      normal_.emplace(processors.runner_for({main.objective, main.fit.states, refit_task(main)}), main.objective,
                      main.fit);
  }

  Matrix operator()(std::span<const Expr> fitted, std::int64_t count) const {
    Matrix values(normal_ ? count : std::min<std::size_t>(count, posterior_.rows()),
                  std::vector(fitted.size(), io::kMissing));
    main_.problem.fixed_effects_only ? draw_parameters(fitted, values) : draw_with_states(fitted, values);
    return values;
  }

 private:
  void draw(std::int64_t number, int first_place, std::vector<double>& parameters, std::vector<double>& states) const {
    const std::vector<models::Parameter>& declared = main_.problem.parameters;
    if (!normal_) {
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
    for_each_on_threads(processors_, {}, std::ssize(rows), [&](std::int64_t number) {
      std::vector<double> parameters;
      std::vector<double> states;
      draw(number, first_place, parameters, states);
      for (const auto& [space, index] : leaves)
        rows[number].push_back((space == symbolic::Space::kState ? states : parameters)[index]);
    });
    program.run(
        runner_for_program(processors_, program, rows[0], std::ssize(rows)), 1, std::ssize(rows),
        [&](std::int64_t job) { return std::span<const double>(rows[job]); },
        [&](std::int64_t job, std::span<const double> found) { values[job].assign(found.begin(), found.end()); });
  }

  const MainFit& main_;
  Table posterior_;
  Processors& processors_;
  std::optional<inference::JointNormal> normal_;
};

/// What a posterior's tables keep of an expression.
struct Kept {
  double estimate = 0.0;
  std::vector<double> draws;  ///< empty if only its median is kept
};

std::map<symbolic::NodeId, Kept> kept_of(const models::Problem& problem, const Outcome& outcome) {
  std::map<symbolic::NodeId, Kept> kept;
  const Table& singles = *outcome.find("estimates");
  const std::vector<std::string>& names = singles.column("name").text;
  for (const models::Estimand& estimand : problem.posterior.value().estimands) {
    const auto row = std::ranges::find(names, estimand.name);
    if (row == names.end()) continue;
    const Column* draws = find_column(*outcome.find("draws"), estimand.name);
    kept[estimand.value.id()] = {singles.column("estimate").numbers[row - names.begin()],
                                 draws == nullptr ? std::vector<double>() : draws->numbers};
  }
  const Table& series = *outcome.find("series");
  for (std::size_t i = 0; i < series.rows(); ++i) {
    const auto year = static_cast<int>(series.column("year").numbers[i]);
    if (const std::optional<int> found = find_quantity(problem.quantities, series.column("quantity").text[i], year))
      kept.try_emplace(problem.quantities[*found].log_value.id(), Kept{std::log(series.column("estimate").numbers[i])});
  }
  const std::vector<double>& fitted = outcome.find("observations")->column("fitted").numbers;
  for (std::size_t i = 0; i < fitted.size(); ++i)
    kept.try_emplace(problem.observations[i].prediction.id(), Kept{std::log(fitted[i])});
  return kept;
}

}  // namespace

FittedModel likelihood_draws(const MainFit& main, DrawSource source, Table posterior, Processors& processors) {
  const auto at = std::make_shared<models::Point>(main.problem, main.fit.parameters, main.fit.states);
  FittedModel model{main.problem, [at](Expr fitted) { return (*at)(fitted); }};
  if (source != DrawSource::kEstimate) model.sample = LikelihoodDraws(main, std::move(posterior), processors);
  return model;
}

FittedModel posterior_draws(const models::Problem& problem, DrawSource source, const Outcome& outcome) {
  const auto find = [kept = kept_of(problem, outcome)](Expr fitted) {
    if (fitted.is_number()) return Kept{fitted.number()};
    if (!kept.contains(fitted.id()))
      io::refuse(
          {}, "the saved posterior lacks a value that these settings need. Fit the study again, or leave out --from.");
    return kept.at(fitted.id());
  };
  FittedModel model{problem, [find](Expr fitted) { return find(fitted).estimate; }};
  if (source == DrawSource::kEstimate) return model;
  model.sample = [find, saved = outcome.find("draws")->rows()](std::span<const Expr> fitted, std::int64_t count) {
    Matrix values(std::min<std::size_t>(count, saved));
    for (const Expr& one : fitted) {
      const Kept own = find(one);
      for (std::int64_t i = 0; i < std::ssize(values); ++i)
        values[i].push_back(own.draws.empty() ? own.estimate : own.draws[inference::scattered_draw(i, saved)]);
    }
    return values;
  };
  return model;
}

}  // namespace shoal::studies
