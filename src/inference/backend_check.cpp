#include "inference/backend_check.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <utility>

#include "inference/mailbox.hpp"

namespace shoal::inference {
namespace {

using kernels::StepKind;

/// The larger, with NaN counting as infinite.
double worse(double a, double b) { return std::isnan(b) ? HUGE_VAL : std::max(a, b); }

double relative_difference(std::span<const double> a, std::span<const double> b) {
  if (a.size() != b.size()) return HUGE_VAL;
  double scale = 1.0;
  double largest = 0.0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (std::isnan(a[i]) && std::isnan(b[i])) continue;  // As a program reports what it does not know.
    if (std::isinf(a[i]) && a[i] == b[i]) continue;
    scale = std::max(scale, std::abs(a[i]));
    largest = worse(largest, std::abs(a[i] - b[i]));
  }
  return largest / scale;
}

/// Coupled, mildly non-linear random walks that use every operation, and data from the same.
Objective trial_objective(const KernelTrial& trial) {
  using symbolic::Space;
  symbolic::Graph graph;
  Generator generator(1);
  Density density{.graph = &graph, .parameter_count = 2};
  const Expr step_sd = exp(graph.leaf(Space::kParameter, 0));
  const Expr noise_sd = sqrt(1.0 + square(graph.leaf(Space::kParameter, 1)));
  const std::vector<double> pool{-0.5, 0.1, 0.4};
  const kernels::Range pool_range = generator.add_pool(pool);
  std::vector<Expr> truth;
  for (int i = 0; i < trial.years * trial.series; ++i) {
    const Expr state = graph.leaf(Space::kState, i);
    const int parent = i - trial.series;
    const Expr expected = parent < 0 ? Expr(0.0)
                                     : 0.5 * graph.leaf(Space::kState, parent) +
                                           0.05 * expm1(graph.leaf(Space::kState, std::max(parent - 1, 0)));
    const Expr seen = state + (0.01 + 0.001 * (i % 7)) *
                                  (log_phi(sign(state + 9.0) * state) + log1p(exp(state)) + log(2.0 + square(state)) +
                                   sqrt(4.0 + square(state)) + min(max(state, -9.0), 9.0) + 1.0 / (3.0 + exp(state)));
    density.terms.insert(density.terms.end(), {0.5 * square((state - expected) / step_sd), log(step_sd),
                                               0.5 * square((graph.leaf(Space::kDatum, i) - seen) / noise_sd)});
    if (i % trial.series == 0) density.reported.push_back(log(exp(state) + exp(expected)));
    density.state_places.push_back(i);
    density.data.push_back(0.0);
    truth.push_back(
        generator.keep((parent < 0 ? Expr(0.0) : 0.5 * truth[parent]) + 0.1 * generator.noise({0, i, 0}, i % 2 * 0.1)));
    generator.set_datum(i, truth.back() + generator.resample({1, i, 0}, pool_range));
  }
  generator.report(truth.back());
  return compile_objective(density, {true, &generator});
}

/// A batch whose lanes all hold `memory`, and whose round is `steps`.
class StepRun {
 public:
  StepRun(const kernels::Backend& backend, kernels::Schedule schedule, std::vector<kernels::Step> steps,
          std::span<const double> memory, int lanes)
      : schedule_(std::move(schedule)) {
    schedule_.steps = std::move(steps);
    batch_ = backend.open(schedule_, lanes, 0);
    batch_->broadcast(schedule_.inbox.count, memory.subspan(schedule_.inbox.count));
    for (int lane = 0; lane < batch_->lanes(); ++lane) batch_->write(lane, 0, memory.first(schedule_.inbox.count));
    batch_->run_round();
  }

  /// Of the last lane, without the scratch cells whose use depends on the team.
  [[nodiscard]] std::vector<double> memory() const {
    std::vector<double> cells(schedule_.cells);
    batch_->read(batch_->lanes() - 1, 0, cells);
    const kernels::Band& band = schedule_.plan.band;
    std::fill_n(cells.begin() + schedule_.plan.newton.partials, kernels::kPartials, 0.0);
    std::fill_n(cells.begin() + band.window, (band.width + 1) * (band.width + 1), 0.0);
    return cells;
  }

  [[nodiscard]] double seconds_per_lane() const {
    const auto start = std::chrono::steady_clock::now();
    batch_->run_round();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    return taken.count() / static_cast<double>(schedule_.steps.size()) / batch_->lanes();
  }

 private:
  kernels::Schedule schedule_;
  std::unique_ptr<kernels::Batch> batch_;
};

/// A lane's memory with a request in its inbox, which is the first part of it.
std::vector<double> first_memory(const Objective& objective) {
  const kernels::NewtonCells& at = objective.schedule.plan.newton;
  std::vector<double> memory(objective.schedule.cells, 0.0);
  for (const kernels::Cell flag : {objective.in_use, objective.simulate, at.requested, at.fresh, at.wants_variances})
    memory[flag] = 1.0;
  memory[objective.schedule.plan.replicate] = 7.0;
  memory[objective.parameters.first] = -0.5;
  memory[objective.parameters.first + 1] = 0.3;
  memory[at.tolerance] = 1e-3;  // Missed by the round's first Newton step and met by its second, so every step runs.
  memory[at.report_below] = kAlways;
  return memory;
}

}  // namespace

std::string step_name(const Objective& objective, const kernels::Step& step) {
  const kernels::NewtonCells& at = objective.schedule.plan.newton;
  switch (step.kind) {
    case StepKind::kDraw: return "random draws";
    case StepKind::kFactor: return "band factorisation";
    case StepKind::kSolve: return "band solve";
    case StepKind::kInvert: return "selected inverse";
    case StepKind::kBegin:
    case StepKind::kChordUpdate:
    case StepKind::kNewtonUpdate: return "Newton update";
    case StepKind::kFinish: return "Laplace value";
    case StepKind::kProduct: return "matrix product";
    case StepKind::kSweep: break;
  }
  if (step.guard == objective.simulate) return "simulation";
  return step.guard == at.reporting || step.guard == at.reporting_variances ? "derived series" : "term programs";
}

double largest_difference(const kernels::Backend& reference, const kernels::Backend& candidate,
                          const Objective& objective, std::span<const double> start_states, const FitTask& task) {
  constexpr int kLanes = 3;
  constexpr int kParts = 4;
  const auto results_on = [&](const kernels::Backend& backend) {
    std::vector<std::vector<double>> results(std::size_t{kLanes} * kParts);
    const auto ask = [&](std::int64_t job, std::vector<double>& parameters) {
      parameters = task.starts[0].parameters;
      for (double& parameter : parameters) parameter += 0.01 * static_cast<double>(job + 1);
      return Request{
          .parameters = parameters, .switches = task.switches, .replicate = job + 1, .report_below = kAlways};
    };
    evaluate_each(
        {.backend = &backend}, objective, start_states, kLanes, ask, [&](std::int64_t job, const Evaluation& found) {
          auto result = results.begin() + job * kParts;
          for (const auto part : {std::span(&found.value, 1), found.gradient, found.values, found.generated}) {
            (result++)->assign(part.begin(), part.end());
          }
        });
    return results;
  };
  const auto expected = results_on(reference);
  const auto found = results_on(candidate);
  double largest = 0.0;
  for (std::size_t i = 0; i < expected.size(); ++i)
    largest = worse(largest, relative_difference(expected[i], found[i]));
  return largest;
}

std::vector<KernelComparison> compare_kernels(const kernels::Backend& reference, const kernels::Backend& candidate,
                                              const KernelTrial& trial) {
  constexpr std::size_t kTimedRepeats = 10;
  const Objective objective = trial_objective(trial);
  const kernels::Schedule& schedule = objective.schedule;
  std::vector<double> memory = first_memory(objective);
  std::vector<KernelComparison> comparisons;
  for (kernels::Step step : schedule.steps) {
    const std::string name = step_name(objective, step);
    auto row = std::find_if(comparisons.begin(), comparisons.end(), [&](const auto& one) { return one.name == name; });
    if (row == comparisons.end()) row = comparisons.insert(row, {name});
    const std::vector<double> expected = StepRun(reference, schedule, {step}, memory, 1).memory();
    const std::vector<double> found = StepRun(candidate, schedule, {step}, memory, trial.lanes).memory();
    for (std::size_t cell = 0; cell < expected.size(); ++cell) {
      row->difference = worse(row->difference, relative_difference({&expected[cell], 1}, {&found[cell], 1}));
    }
    if (trial.timed && memory[step.guard] != 0.0) {
      const std::vector<kernels::Step> repeated(kTimedRepeats, step);
      row->reference_seconds += StepRun(reference, schedule, repeated, memory, 1).seconds_per_lane();
      row->candidate_seconds += StepRun(candidate, schedule, repeated, memory, trial.lanes).seconds_per_lane();
    }
    memory = expected;
  }
  if (memory[schedule.plan.newton.reporting_variances] == 0.0) throw std::logic_error("the trial skipped some kernels");
  return comparisons;
}

}  // namespace shoal::inference
