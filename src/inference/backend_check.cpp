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

constexpr int kTimedRepeats = 10;

/// A batch whose lanes all hold `memory`, and whose round is `steps`.
class StepRun {
 public:
  StepRun(const kernels::Backend& backend, kernels::Schedule schedule, std::vector<kernels::Step> steps,
          std::span<const double> memory, int lanes)
      : schedule_(std::move(schedule)) {
    schedule_.steps = std::move(steps);
    schedule_.second_try = {};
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

  /// Of one of the round's kTimedRepeats.
  [[nodiscard]] double seconds_per_lane() const {
    const auto start = std::chrono::steady_clock::now();
    batch_->run_round();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    return taken.count() / kTimedRepeats / batch_->lanes();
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

class TrialJob final : public LaneJob {
 public:
  /// A program without parameters is run just once for a job.
  static int evaluations(const FitTask& task) { return task.starts[0].parameters.empty() ? 1 : 4; }

  explicit TrialJob(const FitTask& task) : task_(task) {}

  Request start(std::int64_t job) override {
    left_ = evaluations(task_);
    parameters_ = task_.starts[0].parameters;
    return {.parameters = parameters_, .switches = task_.switches, .replicate = job + 1, .tolerance = kTolerance};
  }

  std::optional<Request> resume(const Evaluation& /*evaluation*/) override {
    if (--left_ == 0) return std::nullopt;
    for (double& parameter : parameters_) parameter += 0.01;
    return Request{.parameters = parameters_, .tolerance = kTolerance};
  }

 private:
  static constexpr double kTolerance = 1e-4;

  const FitTask& task_;
  std::vector<double> parameters_;
  int left_ = 0;
};

}  // namespace

double seconds_per_evaluation(const kernels::Backend& backend, const Objective& objective,
                              std::span<const double> start_states, const FitTask& task, std::int64_t jobs) {
  const auto start = std::chrono::steady_clock::now();
  run_jobs({.backend = &backend}, objective, start_states, jobs, [&] { return std::make_unique<TrialJob>(task); });
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  return taken.count() / static_cast<double>(jobs * TrialJob::evaluations(task));
}

double product_difference(const kernels::Backend& reference, const kernels::Backend& candidate) {
  constexpr int kLanes = 70;  // Two full tiles of a GPU, and part of a third.
  constexpr int kRows = 7;
  constexpr int kInner = 5;
  constexpr int kColumns = 3;
  kernels::Schedule schedule;
  schedule.inbox = schedule.allocate(1 + kInner * kColumns);
  const kernels::Range results = schedule.allocate((kRows + kInner) * kColumns);
  for (int i = 0; i < kRows * kInner; ++i) schedule.numbers.push_back(std::cos(i));
  schedule.add_product(0, {kRows, kInner, kColumns, 0, 1, results.first});
  schedule.add_product(0, {kInner, kRows, kColumns, 0, results.first, results.first + kRows * kColumns, true});
  const auto results_on = [&](const kernels::Backend& backend) {
    const std::unique_ptr<kernels::Batch> batch = backend.open(schedule, kLanes, 0);
    std::vector<double> found(std::size_t{kLanes} * results.count);
    for (int first = 0; first < kLanes; first += batch->lanes()) {
      const int count = std::min(batch->lanes(), kLanes - first);
      for (int lane = 0; lane < count; ++lane) {
        std::vector<double> inbox(schedule.inbox.count, 1.0);
        for (int i = 1; i < schedule.inbox.count; ++i) inbox[i] = std::sin(i * (first + lane + 1));
        batch->write(lane, 0, inbox);
      }
      batch->run_round();
      for (int lane = 0; lane < count; ++lane)
        batch->read(lane, results.first, std::span(found).subspan((first + lane) * results.count, results.count));
    }
    return found;
  };
  return relative_difference(results_on(reference), results_on(candidate));
}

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
  const Objective objective = trial_objective(trial);
  const kernels::Schedule& schedule = objective.schedule;
  std::vector<double> memory = first_memory(objective);
  std::vector<KernelComparison> comparisons;
  for (kernels::Step step : schedule.steps) {
    const std::string name = step_name(objective, step);
    auto row = std::find_if(comparisons.begin(), comparisons.end(), [&](const auto& one) { return one.name == name; });
    if (row == comparisons.end()) row = comparisons.insert(row, {name});
    std::vector steps{step};
    if (step.kind == StepKind::kFactor) steps.push_back({StepKind::kSolve, step.guard});
    const std::vector<double> expected = StepRun(reference, schedule, steps, memory, 1).memory();
    const std::vector<double> found = StepRun(candidate, schedule, steps, memory, trial.lanes).memory();
    for (std::size_t cell = 0; cell < expected.size(); ++cell) {
      row->difference = worse(row->difference, relative_difference({&expected[cell], 1}, {&found[cell], 1}));
    }
    if (trial.timed && memory[step.guard] != 0.0) {
      std::vector<kernels::Step> repeated;
      for (int i = 0; i < kTimedRepeats; ++i) repeated.insert(repeated.end(), steps.begin(), steps.end());
      row->reference_seconds += StepRun(reference, schedule, repeated, memory, 1).seconds_per_lane();
      row->candidate_seconds += StepRun(candidate, schedule, repeated, memory, trial.lanes).seconds_per_lane();
    }
    memory = expected;
  }
  if (memory[schedule.plan.newton.reporting_variances] == 0.0) throw std::logic_error("the trial skipped some kernels");
  return comparisons;
}

}  // namespace shoal::inference
