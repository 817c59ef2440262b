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

models::Expr aimed_quantity(const Aim& aim, const models::FishedYear& fished) {
  using Kind = models::Target::Kind;
  if (aim.kind == Kind::kCatch || aim.kind == Kind::kLandings)
    return aim.kind == Kind::kCatch ? fished.caught : fished.landings;
  if (aim.kind == Kind::kNextStock) return fished.next_stock;
  if (!aim.f_weights) return fished.f;
  if (fished.fishing.empty()) aim.f_weights.expected("left out for a model without ages");
  const std::vector<double> weights = aim.f_weights.numbers(static_cast<int>(fished.fishing.size()));
  return std::inner_product(weights.begin(), weights.end(), fished.fishing.begin(), models::Expr());
}

}  // namespace

Projection::Projection(const Basis& basis, const ProjectionPlan& plan, const ProjectionScenario& scenario,
                       const std::vector<models::ReferencePoint>& points, io::Inputs& inputs, Processors& processors)
    : processors_(processors),
      conditions_(processors.options().seed, plan.noisy, basis.estimator()),
      future_(basis.outlook().future(scenario.settings, conditions_)) {
  for (const Aim& aim : scenario.aims) add_year(aim, points);
  if (plan.settings["triggers"]) triggers = future_->triggers(plan.settings["triggers"], inputs, years);
  rows_ = basis.input_rows(conditions_, std::min(plan.replicates, kMostBasisDraws));
  for (const Shared& target : shared_) meet(target, std::min(plan.replicates, kMostBasisDraws));
}

void Projection::add_year(const Aim& aim, const std::vector<models::ReferencePoint>& points) {
  using Kind = models::Target::Kind;
  constexpr double kShortfall = 1e-4;
  const int year = future_->first_year + static_cast<int>(years.size());
  const std::vector<models::Expr> state = years.empty() ? future_->first_state : years.back().next_state;
  const double level = aim.is_rule ? 0.0 : Level(aim.setting).among(points);
  models::Target target{aim.kind, level};
  if (aim.is_rule) target.value = HarvestRule(aim.setting, points).f_at(future_->stock_for_rule(year, state));
  if (aim.kind == Kind::kEffort && !years.empty()) target.value *= years.back().effort;
  if (aim.meet != Aim::Meet::kEach) {
    shared_.push_back({year, conditions_.generator.input_count(), {}, level, aim.meet});
    target = {Kind::kEffort, conditions_.generator.input() * last_positive_effort_};
  } else if (aim.f_weights) {
    target = {Kind::kEffort, level / aimed_quantity(aim, future_->fish(year, state, {}))};
  }

  const models::FishedYear& fished = years.emplace_back(future_->fish(year, state, target));
  if (aim.meet != Aim::Meet::kEach) shared_.back().quantity = aimed_quantity(aim, fished);
  const models::Expr is_open = step(fished.effort - 1e-12);
  last_positive_effort_ = is_open * fished.effort + (1.0 - is_open) * last_positive_effort_;
  asked.emplace_back(aim.kind == Kind::kCatch || aim.kind == Kind::kLandings ? level : 0.0);
  short_of_target.push_back(asked.back().is(0.0) || aim.meet != Aim::Meet::kEach
                                ? 0.0
                                : step((1.0 - kShortfall) * level - aimed_quantity(aim, fished)));
}

void Projection::meet(const Shared& target, std::int64_t replicates) {
  constexpr double kLargestFactor = 100.0;
  const inference::LaneProgram program(conditions_.generator, {&target.quantity, 1});
  const auto excess = [&](double factor) {
    for (std::vector<double>& row : rows_) row[target.input] = factor;
    std::vector<double> values;
    run(program, replicates, [&](std::int64_t, Matrix& block) {
      std::copy_if(block[0].begin(), block[0].end(), std::back_inserter(values),
                   [](double x) { return std::isfinite(x); });
    });
    return (target.meet == Aim::Meet::kMean ? inference::mean(values) : inference::select_quantile(values, 0.5)) -
           target.level;
  };
  const std::optional<double> root = inference::find_root(excess, 0.0, kLargestFactor);
  const double factor =
      root ? *root : (std::abs(excess(0.0)) < std::abs(excess(kLargestFactor)) ? 0.0 : kLargestFactor);
  const double reached = excess(factor) + target.level;
  if (!root)
    warnings.push_back(fmt::format(
        "the target of {:g} in {} cannot be met. With F at {:g} times the last year's, the result is {:.4g}.",
        target.level, target.year, factor, reached));
}

void Projection::run(std::span<const models::Expr> outputs, std::int64_t count, const Take& take) const {
  run(inference::LaneProgram(conditions_.generator, outputs), count, take);
}

void Projection::run(const inference::LaneProgram& program, std::int64_t count, const Take& take) const {
  constexpr std::int64_t kValuesAtOnce = 5'000'000;
  const int outputs = program.objective.values.count;
  const std::int64_t block = std::clamp<std::int64_t>(kValuesAtOnce / outputs, 2000, 50'000);
  const inference::Runner runner = runner_for_program(processors_, program, rows_[0], count);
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
