#include "studies/mse/forecast.hpp"

#include <cmath>
#include <memory>
#include <utility>

#include "symbolic/calculus.hpp"
#include "symbolic/order.hpp"

namespace shoal::studies {

using models::Expr;
using models::Target;

Forecast forecast_from(const models::Future& future, int first_year, std::vector<Expr> state,
                       std::span<const Target> interim) {
  int year = first_year;
  for (const Target& target : interim) state = future.fish(year++, state, target).next_state;
  return {[&future, year, state] { return future.stock_for_rule(year, state); },
          [&future, year, state](const Target& target) -> Forecast::Year {
            const models::FishedYear fished = future.fish(year, state, target);
            return {fished.f, fished.caught, future.stock_for_rule(year + 1, fished.next_state)};
          }};
}

Forecast median_forecast(const models::Future& future, models::FutureContext& context, std::span<const Expr> state,
                         std::span<const Target> interim, const Matrix& departures) {
  const int year = future.first_year + static_cast<int>(interim.size());
  const auto count = 2 * static_cast<int>(departures.size());
  std::vector<std::vector<Expr>> states;
  for (context.forecast = 1; context.forecast <= count; ++context.forecast) {
    std::vector<Expr>& own = states.emplace_back(state.begin(), state.end());
    const std::vector<double>& ratios = departures[(context.forecast - 1) / 2];
    for (std::size_t i = 0; i < ratios.size(); ++i) own[i] *= context.forecast % 2 == 1 ? ratios[i] : 1.0 / ratios[i];
    for (int i = 0; i < std::ssize(interim); ++i) own = future.fish(future.first_year + i, own, interim[i]).next_state;
  }
  context.forecast = 0;

  const auto stock = [&future, &context, year, states] {
    std::vector<Expr> medians;
    for (std::size_t i = 0; i < states[0].size(); ++i) {
      std::vector<Expr> values;
      for (const std::vector<Expr>& own : states) values.push_back(own[i]);
      medians.push_back(symbolic::median(values));
    }
    context.is_quiet = true;
    const Expr found = future.stock_for_rule(year, medians);
    context.is_quiet = false;
    return found;
  };
  const auto fish_all = [&future, &context, year, states](const Target& target) -> Forecast::Year {
    std::vector<Expr> f;
    std::vector<Expr> caught;
    std::vector<Expr> next;
    for (const std::vector<Expr>& own : states) {
      ++context.forecast;
      const models::FishedYear fished = future.fish(year, own, target);
      f.push_back(fished.f);
      caught.push_back(fished.caught);
      next.push_back(future.stock_for_rule(year + 1, fished.next_state));
    }
    context.forecast = 0;
    return {symbolic::median(f), symbolic::median(caught), symbolic::median(next)};
  };
  return {stock, [fish_all](const Target& target) {
            if (target.kind != Target::Kind::kF) return fish_all(target);
            // So small an effort is within any limit on F, and F is in proportion to it.
            constexpr double kTrialEffort = 0.01;
            return fish_all({Target::Kind::kEffort, kTrialEffort * target.value / fish_all({.value = kTrialEffort}).f});
          }};
}

Matrix departures_of(const FittedModel& model, const io::Value& settings, int count, io::Inputs& inputs) {
  models::FutureContext context(0, false, model.estimate, &inputs);
  const std::unique_ptr<models::Future> future = model.advice().future(settings, context);
  if (future->abundance_count == 0)
    io::refuse({},
               "a custom model's stock cannot be scaled, so it has no random forecast. Remove 'forecast.replicates'.");
  const symbolic::Graph& graph = *context.generator.input().graph();
  const auto start_at = [&](std::span<const double> values) {
    std::vector<double> row(context.generator.input_count());
    context.fill(values, row);
    symbolic::Substitution at(graph, [&](symbolic::Space, int index) { return row[index]; });
    std::vector<double> start;
    for (int i = 0; i < future->abundance_count + future->fishing_count; ++i)
      start.push_back(at(future->first_state[i]).number());
    return start;
  };
  const std::vector<double> estimates = start_at(model.estimates(context.sources()));
  Matrix departures = model.draws(context.sources(), count, true);
  for (std::vector<double>& draw : departures) {
    draw = start_at(draw);
    for (std::size_t i = 0; i < draw.size(); ++i)
      draw[i] = draw[i] > 0.0 && estimates[i] > 0.0 ? draw[i] / estimates[i] : 1.0;
  }
  return departures;
}

}  // namespace shoal::studies
