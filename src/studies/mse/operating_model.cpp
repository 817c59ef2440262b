#include "studies/mse/operating_model.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>

#include "models/simulation.hpp"
#include "studies/mse/assessment.hpp"

namespace shoal::studies {

using models::Expr;

namespace {

/// A step's outputs: these, then the next state, then the year's data.
enum StepOutput : std::uint8_t {
  kOutStock,
  kOutF,
  kOutCatch,
  kOutShort,
  kOutRuleStock,
  kOutAdvice,
  kOutError,
  kOutCount
};

}  // namespace

OperatingModel::OperatingModel(const FittedModel& model, const MsePlan& plan, const OperatingScenario& scenario,
                               const Procedure& procedure, const std::optional<HarvestRule>& rule,
                               const std::vector<models::ReferencePoint>& given, const io::Value& reference_settings,
                               Processors& processors)
    : scenario_(scenario),
      given_(given),
      processors_(processors),
      layout_{plan.years},
      context_(processors.options().seed, plan.noisy, model.estimate) {
  using Method = Procedure::Method;
  io::Value settings = scenario.settings;
  if (procedure.settings["allocation"]) settings.set("allocation", procedure.settings["allocation"]);
  const std::unique_ptr<models::Future> future = model.advice().future(settings, context_);
  first_year_ = future->first_year;
  const std::vector<Expr> implementation =
      LoopError(procedure.settings["implementation"]).draw(context_, models::Process::kImplementation, plan.years);
  const std::vector<Expr> shortcut =
      LoopError(procedure.settings["error"]).draw(context_, models::Process::kShortcut, plan.years);

  std::vector<models::FishedYear> years;
  for (const int year : io::Span{first_year_, plan.years.last}) {
    Step& step = steps_.emplace_back(Step{.state_input = context_.generator.input_count()});
    std::vector<Expr> state = future->first_state;
    for (Expr& value : year == first_year_ ? std::span<Expr>() : state) value = context_.generator.input();
    step.state_count = context_.generator.input_count() - step.state_input;
    const Expr tac = context_.generator.input();
    // A year that has real catch keeps its fitted F.
    const bool managed = plan.years.contains(year);
    const Expr asked = managed ? tac * implementation[year - plan.years.first] : 0.0;
    const models::FishedYear& fished = years.emplace_back(
        future->fish(year, state, managed ? models::Target{models::Target::Kind::kCatch, asked} : models::Target()));
    const bool sees_truth =
        (procedure.method == Method::kPerfect || procedure.method == Method::kShortcut) && procedure.advice.has(year);
    const Expr error = sees_truth ? shortcut[year - plan.years.first] : io::kMissing;
    step.outputs = {
        fished.stock,
        fished.f,
        fished.caught,
        1.0 - symbolic::step(fished.caught - 0.9999 * asked),
        procedure.method == Method::kIndex ? future->stock_for_rule(year, state) : 0.0,
        sees_truth ? advised_catch(*future, year + 1, fished.next_state, rule.value(), error) : io::kMissing,
        procedure.method == Method::kShortcut ? error - 1.0 : io::kMissing};
    step.outputs.insert(step.outputs.end(), fished.next_state.begin(), fished.next_state.end());
  }
  if (procedure.refits || procedure.method == Method::kIndex) {
    models::FutureData wanted = scenario.data;
    wanted.compositions = procedure.refits.has_value();
    data.real = model.advice().with_totals(real_measurements(model.problem));
    add_data(model.advice().with_totals(future->observe(wanted, years)), procedure);
  }
  for (Step& step : steps_) step.program.emplace(context_.generator, step.outputs);

  const std::int64_t count = std::min(std::max(plan.replicates, processors.options().replay), kMostFitDraws);
  draws_ = model.draws(context_.sources(), count);
  settings.erase("years");
  if (reference_settings["spr"]) settings.set("spr", reference_settings["spr"]);
  references_ = model.advice().references(settings);
  reference_draws_ = model.draws(references_.sources, count);
}

void OperatingModel::add_data(const models::Measurements& measurements, const Procedure& procedure) {
  int next = 0;
  for (int i = 0; i < std::ssize(steps_); ++i) {
    steps_[i].first_slot = next;
    for (const auto& [key, value] : measurements) {
      const bool wanted = procedure.refits || (key.fleet == procedure.index_fleet && key.age == models::kNone);
      if (key.year != first_year_ + i || !wanted || data.real.contains(key)) continue;
      const bool is_log = value.node().op == symbolic::Op::kExp;
      data.slots[key] = {next++, is_log};
      steps_[i].outputs.push_back(is_log ? log(value) : value);
    }
  }
}

void OperatingModel::start(std::span<LoopReplicate> replicates, std::int64_t first) const {
  const bool all_alike = std::equal(reference_draws_.begin() + 1, reference_draws_.end(), reference_draws_.begin());
  const std::int64_t distinct = all_alike ? 1 : std::min(std::ssize(replicates), std::ssize(draws_));
  std::vector<models::References> found(distinct);
  for_each_on_threads(processors_, {}, distinct, [&](std::int64_t i) {
    std::vector<double> values = reference_draws_[(first - 1 + i) % draws_.size()];
    // A draw that is not finite makes a failed replicate, whose points are never used.
    std::replace_if(values.begin(), values.end(), [](double x) { return !std::isfinite(x); }, 1.0);
    found[i] = references_.compute(values, false);
    found[i].points.insert(found[i].points.end(), given_.begin(), given_.end());
  });
  const std::array levels{Level(scenario_.settings["bmsy"]), Level(scenario_.settings["fmsy"]),
                          Level(scenario_.settings["lrp"])};
  for (std::int64_t i = 0; i < std::ssize(replicates); ++i) {
    LoopReplicate& replicate = replicates[i];
    replicate = {std::vector<double>(context_.generator.input_count()), std::vector(data.slots.size(), io::kMissing),
                 std::vector(layout_.width(), io::kMissing)};
    context_.fill(draws_[(first - 1 + i) % draws_.size()], replicate.inputs);
    const models::References& own = found[i % distinct];
    for (std::size_t k = 0; k < levels.size(); ++k) replicate.row[k] = levels[k].or_missing(own.points);
    replicate.true_b0 = own.unfished_stock;
  }
}

std::vector<OperatingModel::Seen> OperatingModel::advance(int year, std::span<LoopReplicate> replicates,
                                                          std::int64_t first) const {
  const Step& step = steps_[year - first_year_];
  const Step* next = year < layout_.years.last ? &step + 1 : nullptr;
  const int state_count = steps_.back().state_count;
  const bool managed = layout_.years.contains(year);
  for (LoopReplicate& replicate : managed ? replicates : std::span<LoopReplicate>())
    replicate.inputs[step.state_input + step.state_count] = replicate.row[layout_.at(year, LoopRow::kTac)];
  std::vector<Seen> seen(replicates.size());
  step.program->run(
      runner_for_program(processors_, *step.program, replicates[0].inputs, std::ssize(replicates)), first,
      std::ssize(replicates), [&](std::int64_t job) { return std::span<const double>(replicates[job].inputs); },
      [&](std::int64_t job, std::span<const double> outputs) {
        LoopReplicate& replicate = replicates[job];
        if (next != nullptr)
          std::copy_n(outputs.begin() + kOutCount, state_count, replicate.inputs.begin() + next->state_input);
        std::copy(outputs.begin() + kOutCount + state_count, outputs.end(),
                  replicate.measured.begin() + step.first_slot);
        if (!managed) return;
        for (const auto& [field, output] : {std::pair(LoopRow::kStock, kOutStock),
                                            {LoopRow::kF, kOutF},
                                            {LoopRow::kCatch, kOutCatch},
                                            {LoopRow::kShort, kOutShort},
                                            {LoopRow::kStockError, kOutError}}) {
          replicate.row[layout_.at(year, field)] = outputs[output];
        }
        seen[job] = {outputs[kOutRuleStock], outputs[kOutAdvice]};
      });
  return seen;
}

}  // namespace shoal::studies
