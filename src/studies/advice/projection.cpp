#include "studies/advice/projection.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include <fmt/format.h>

#include "inference/scalar_search.hpp"
#include "inference/statistics.hpp"

namespace shoal::studies {
namespace {

models::Expr targeted_quantity(const PlannedTarget& planned, const models::FishedYear& fished) {
  using Kind = models::Target::Kind;
  if (planned.kind == Kind::kCatch || planned.kind == Kind::kLandings)
    return planned.kind == Kind::kCatch ? fished.caught : fished.landings;
  if (planned.kind == Kind::kNextStock) return fished.next_stock;
  if (!planned.f_weights) return fished.f;
  if (fished.fishing.empty()) planned.f_weights.expected("left out for a model without ages");
  const std::vector<double> weights = planned.f_weights.numbers(static_cast<int>(fished.fishing.size()));
  return std::inner_product(weights.begin(), weights.end(), fished.fishing.begin(), models::Expr());
}

}  // namespace

Projection::Projection(const FittedModel& model, const ProjectionPlan& plan, const ProjectionScenario& scenario,
                       const Points& points, Processors& processors)
    : model_(model),
      plan_(plan),
      processors_(processors),
      max_f_(scenario.settings["max_f"]),
      context_(processors.options().seed, plan.noisy, model.estimate, plan.inputs.get()),
      future_(model.advice().future(scenario.settings, context_)) {
  for (const PlannedTarget& planned : scenario.targets) add_year(planned, points);
  if (plan.settings["triggers"]) triggers = future_->triggers(plan.settings["triggers"], *plan.inputs, years);
  rows_ = model.input_rows(context_, std::min(plan.replicates, kMostFitDraws), processors);
  for (const Shared& target : shared_) meet(target, std::min(plan.replicates, kMostFitDraws));
}

void Projection::add_year(const PlannedTarget& planned, const Points& points) {
  using Kind = models::Target::Kind;
  constexpr double kShortfall = 1e-4;
  const int year = future_->first_year + static_cast<int>(years.size());
  const std::vector<models::Expr> state = years.empty() ? future_->first_state : years.back().next_state;
  const double level =
      planned.is_rule ? 0.0 : Level(planned.setting).among(points, constants_of(plan_.settings["constants"], points));
  models::Target target{planned.kind, level};
  if (planned.is_rule) {
    const io::Value& stated = plan_.settings["last_tac"];
    models::Expr last_tac = years.empty() ? model_.series(model_.roles().yield, year - 1) : years.back().caught;
    if (stated && std::ssize(years) == plan_.interim_years) last_tac = Level(stated).among(points);
    const language::Scope variables = rule_variables(plan_.settings, points, model_.roles(), year, last_tac,
                                                     [&] { return future_->stock_for_rule(year, state); });
    const HarvestRule rule(planned.setting);
    rule.check_order(points, variables);
    target = rule.target(points, variables);
  }
  const bool is_rule_catch = planned.is_rule && target.kind == Kind::kCatch;
  if (planned.kind == Kind::kEffort && !years.empty()) target.value *= years.back().effort;
  if (planned.meet != PlannedTarget::Meet::kEach) {
    shared_.push_back({year, context_.generator.input_count(), {}, level, planned.meet});
    target = {Kind::kEffort, context_.generator.input() * last_positive_effort_};
  } else if (planned.f_weights) {
    const models::FishedYear usual = future_->fish(year, state, {.fleets = planned.fleets});
    target = {Kind::kEffort, level * usual.effort / targeted_quantity(planned, usual)};
  }

  target.fleets = planned.fleets;
  const models::FishedYear& fished = years.emplace_back(future_->fish(year, state, target));
  if (planned.meet != PlannedTarget::Meet::kEach) shared_.back().quantity = targeted_quantity(planned, fished);
  const models::Expr is_open = step(fished.effort - 1e-12);
  last_positive_effort_ = is_open * fished.effort + (1.0 - is_open) * last_positive_effort_;
  asked.emplace_back(planned.kind == Kind::kCatch || planned.kind == Kind::kLandings ? level : 0.0);
  if (is_rule_catch) asked.back() = target.value;
  const models::Expr is_at_limit =
      planned.meet == PlannedTarget::Meet::kEach ? 1.0 : 1.0 - step(fished.effort - (1.0 - kShortfall) * target.value);
  const models::Expr taken = is_rule_catch ? fished.caught : targeted_quantity(planned, fished);
  short_of_target.push_back(
      asked.back().is(0.0) ? 0.0 : is_at_limit * (1.0 - step(taken - (1.0 - kShortfall) * asked.back())));
  if (!fished.misses_fleet_target.is(0.0))
    short_of_target.back() = max(short_of_target.back(), fished.misses_fleet_target);
  if (max_f_ && planned.kind == Kind::kF && !planned.f_weights && level > max_f_.number())
    warn(fmt::format("an F of {:g} is above max_f, so it is held to {:g}.", level, max_f_.number()));
}

void Projection::warn(const std::string& warning) {
  if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
}

void Projection::meet(const Shared& target, std::int64_t replicates) {
  constexpr double kUsualFactor = 100.0;
  constexpr double kLargestFactor = 1e6;  // Every replicate is then at the highest F that its model allows.
  const inference::LaneProgram program(context_.generator, {&target.quantity, 1});
  const auto excess = [&](double factor) {
    for (std::vector<double>& row : rows_) row[target.input] = factor;
    std::vector<double> values;
    run(program, replicates, [&](std::int64_t, Matrix& block) {
      std::copy_if(block[0].begin(), block[0].end(), std::back_inserter(values),
                   [](double x) { return std::isfinite(x); });
    });
    return (target.meet == PlannedTarget::Meet::kMean ? inference::mean(values)
                                                      : inference::select_quantile(values, 0.5)) -
           target.level;
  };
  std::optional<double> root = inference::find_root(excess, 0.0, kUsualFactor);
  if (!root) root = inference::find_root(excess, kUsualFactor, kLargestFactor);
  const double factor =
      root ? *root : (std::abs(excess(0.0)) < std::abs(excess(kLargestFactor)) ? 0.0 : kLargestFactor);
  const double reached = excess(factor) + target.level;
  if (!root)
    warn(fmt::format("the target of {:g} in {} cannot be met. With {}, the result is {:.4g}.", target.level,
                     target.year, factor > 0.0 ? "the highest F that is allowed" : "no fishing", reached));
}

void Projection::run(std::span<const models::Expr> outputs, std::int64_t count, const Take& take) const {
  run(inference::LaneProgram(context_.generator, outputs), count, take);
}

void Projection::run(const inference::LaneProgram& program, std::int64_t count, const Take& take) const {
  constexpr std::int64_t kValuesAtOnce = 5'000'000;
  const int outputs = program.objective.values.count;
  const std::int64_t block = std::clamp<std::int64_t>(kValuesAtOnce / outputs, 2000, 50'000);
  const inference::Runner runner = runner_for_program(
      processors_, program, rows_[0], count,
      count == plan_.replicates ? Bulk{"projections", static_cast<double>(plan_.scenarios.size())} : Bulk{});
  Matrix values(outputs);
  for (std::int64_t first = 0; first < count; first += block) {
    const std::int64_t size = std::min(block, count - first);
    for (std::vector<double>& column : values) column.resize(size);
    program.run(
        runner, first + 1, size,
        [&](std::int64_t job) { return std::span<const double>(rows_[(first + job) % rows_.size()]); },
        [&](std::int64_t job, std::span<const double> found) {
          for (int i = 0; i < outputs; ++i) values[i][job] = found[i];
        });
    take(first + 1, values);
  }
}

}  // namespace shoal::studies
