#include "studies/selftest/likelihood_replicates.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "models/likelihood.hpp"

namespace shoal::studies {
namespace {

/// The estimator may lack cells that the simulating study lacks too, and need them only because they are filled in.
models::EncodedData encode_for(const models::Model& model, const models::Problem& estimator,
                               const models::Measurements& measurements, bool keeps_missing) {
  try {
    return estimator.encode(estimator, measurements);
  } catch (const InputError& error) {
    if (keeps_missing) throw;
    const models::Problem with_gaps = model.declare(models::Gaps::kKeep);
    static_cast<void>(with_gaps.encode(with_gaps, measurements));
    throw InputError(error.file(), error.line(),
                     std::string(error.problem()) + " Or add --keep-missing, since the real data lack that value too.");
  }
}

/// A row has these, the parameters, the estimated and the true logs of the compared quantities, and then with
/// intervals the standard errors of the parameters and of those logs.
enum RowHead : std::uint8_t { kStatusAt, kNllAt, kMaxGradientAt, kEvaluationsAt, kParametersAt };

class LikelihoodReplicates final : public ReplicateFits {
 public:
  LikelihoodReplicates(SelfTestDesign design, const MainFit& fit, const SelfTestOptions& test, Processors& processors)
      : design_(std::move(design)), parent_(test.estimator ? nullptr : &fit), processors_(processors) {
    for (const int i : design_.compared) compared.push_back(design_.estimator.quantities[i]);
    has_intervals = test.coverage;
  }

  [[nodiscard]] int width() const override { return has_intervals ? value_sds_ + count_ : parameter_sds_; }

  void run(runs::RowStore& store) override {
    std::vector<std::uint32_t> pending;
    for (const runs::JobRange& gap : store.pending(store.jobs.count())) {
      for (std::int64_t replicate = gap.first; replicate <= gap.last; ++replicate)
        pending.push_back(static_cast<std::uint32_t>(replicate));
    }
    runner = processors_.runner_for({design_.objective,
                                     design_.start_states,
                                     design_.task,
                                     store.jobs.count(),
                                     {},
                                     {pending.empty() ? "" : "replicates", kEvaluationsInFit}});
    spread = processors_.on_threads();
    runner.on_progress = [this, total = store.jobs.count()](std::int64_t done, std::int64_t count) {
      processors_.report_progress("replicates", total - count + done, total);
    };
    fit_batch(
        runner, design_.objective, design_.start_states, design_.task, {.standard_errors = has_intervals},
        std::ssize(pending),
        [&](std::int64_t job, inference::FitTask& task) {
          task.replicate = pending[job];
          task.switches = design_.inputs(pending[job]);
        },
        [&](std::int64_t job, const inference::Fit& fit) { store.put(pending[job], row_of(fit)); });
  }

  [[nodiscard]] std::string_view status(Row row) const override {
    return status_name(static_cast<inference::FitStatus>(static_cast<int>(row[kStatusAt])));
  }
  [[nodiscard]] double relative_error(Row row, int i) const override { return std::expm1(log_error(row, i)); }
  [[nodiscard]] double covers(Row row, int i) const override {
    return is_within(log_error(row, i), row[value_sds_ + i]);
  }

  void record_own(runs::RowStore& store, Outcome& outcome) const override {
    if (parent_ != nullptr) outcome.tables.push_back(parameter_errors(store));
    outcome.tables.push_back(replicate_table(store));
    if (!has_intervals) return;
    std::int64_t without = 0;
    store.for_each_row([&](std::int64_t, Row row) {
      if (status(row) == "converged" && count_ > 0 && std::isnan(row[value_sds_])) ++without;
    });
    outcome.summary.set("replicates_without_intervals", without);
    if (without > 0)
      outcome.warnings.push_back(
          fmt::format("{} converged replicates have no standard errors, and are left out of the coverage.", without));
  }

 private:
  [[nodiscard]] double log_error(Row row, int i) const { return row[estimates_ + i] - row[truths_ + i]; }
  [[nodiscard]] double is_within(double error, double sd) const {
    return std::isnan(sd) ? io::kMissing : static_cast<double>(std::abs(error) <= design_.estimator.interval_sds * sd);
  }

  [[nodiscard]] std::vector<double> row_of(const inference::Fit& fit) const {
    std::vector<double> row;
    row.reserve(width());
    row.insert(row.end(),
               {static_cast<double>(static_cast<int>(fit.status)), fit.nll, fit.max_gradient, 1.0 * fit.evaluations});
    row.insert(row.end(), fit.parameters.begin(), fit.parameters.end());
    for (const int i : design_.compared) row.push_back(fit.values[i]);
    row.insert(row.end(), fit.generated.begin(), fit.generated.end());
    match_levels(compared, std::span(row).subspan(estimates_, count_), std::span(row).subspan(truths_));
    if (!has_intervals) return row;
    row.insert(row.end(), fit.uncertainty.parameter_sds.begin(), fit.uncertainty.parameter_sds.end());
    for (const int i : design_.compared) row.push_back(fit.uncertainty.value_sds[i]);
    return row;
  }

  [[nodiscard]] Table replicate_table(runs::RowStore& store) const {
    std::vector<std::string> names{"replicate", "status", "nll", "max_gradient"};
    for (const models::Parameter& parameter : design_.estimator.parameters) names.push_back(parameter.name);
    const std::vector<int> last = last_of_each_series(compared);
    for (const int i : last) {
      const std::string name = compared[i].year == models::kNone
                                   ? compared[i].name
                                   : fmt::format("{}_{}", compared[i].name, compared[i].year);
      // A custom model may report a parameter, whose own column is on the scale of estimation.
      names.push_back(std::ranges::count(names, name) > 0 ? "natural_" + name : name);
      names.push_back("true_" + name);
    }
    names.emplace_back("evaluations");
    Table table = io::make_table("replicates", names);
    store.for_each_row([&](std::int64_t replicate, Row row) {
      std::vector<io::Field> fields{replicate, status(row), row[kNllAt], row[kMaxGradientAt]};
      fields.insert(fields.end(), row.begin() + kParametersAt, row.begin() + estimates_);
      for (const int i : last) fields.insert(fields.end(), {std::exp(row[estimates_ + i]), std::exp(row[truths_ + i])});
      fields.emplace_back(row[kEvaluationsAt]);
      io::add_row(table, fields);
    });
    return table;
  }

  [[nodiscard]] Table parameter_errors(runs::RowStore& store) const {
    const std::vector<double>& truth = parent_->fit.parameters;
    const auto error = [&](Row row, int i) { return row[kParametersAt + i] - truth[i]; };
    const std::vector<ErrorSummary> errors =
        summarise_errors(*this, store, static_cast<int>(truth.size()), error,
                         [&](Row row, int i) { return is_within(error(row, i), row[parameter_sds_ + i]); });
    Table table = io::make_table("parameter_errors", {"name", "label", "truth", "median_error", "median_absolute_error",
                                                      "lower", "upper", "coverage"});
    for (std::size_t i = 0; i < truth.size(); ++i) {
      const models::Parameter& parameter = parent_->problem.parameters[i];
      io::add_row(table, {parameter.name, parameter.label, truth[i], errors[i].median, errors[i].median_size,
                          errors[i].lower, errors[i].upper, errors[i].coverage});
    }
    return table;
  }

  SelfTestDesign design_;
  const MainFit* parent_;  // Null in a cross-test, whose truth has other parameters.
  Processors& processors_;
  int count_ = static_cast<int>(design_.compared.size());
  // Where each part of a row starts.
  int estimates_ = kParametersAt + design_.objective.parameters.count;
  int truths_ = estimates_ + count_;
  int parameter_sds_ = truths_ + count_;
  int value_sds_ = parameter_sds_ + design_.objective.parameters.count;
};

}  // namespace

SelfTestDesign design_selftest(const models::Model& model, const MainFit& fit, Simulator simulator,
                               const SelfTestOptions& test) {
  SelfTestDesign design{.estimator = model.declare(test.keep_missing ? models::Gaps::kKeep : models::Gaps::kFill),
                        .inputs = simulator.inputs};
  const models::Problem& estimator = design.estimator;
  const models::Simulation& simulation = simulator.simulation;
  inference::Generator& generator = simulator.generator;
  const models::EncodedData encoded = encode_for(model, estimator, simulation.measurements, test.keep_missing);
  inference::Density density =
      make_density(estimator, encoded.usable.empty() ? models::Switches::kNo : models::Switches::kAsData);
  density.switch_count = generator.input_count();
  set_data(encoded, density, generator);
  for (int i = 0; i < std::ssize(estimator.quantities); ++i) {
    const std::optional<int> truth = simulator.truth_of(estimator.quantities[i], estimator.roles);
    if (!truth) continue;
    generator.report(simulation.quantities[*truth].log_value);
    design.compared.push_back(i);
  }

  design.start_states = fit.fit.converged() ? fit.fit.states : estimator.state_starts();
  design.start_states.resize(estimator.states.size());
  if (!test.estimator && test.simulate == SelfTestOptions::Simulate::kAll && !estimator.fixed_effects_only) {
    // The mode does not depend on where the search for it begins, and the true states are near it.
    for (int i = 0; i < std::ssize(simulation.states); ++i) generator.set_start(i, simulation.states[i]);
  }
  design.task = test.start == SelfTestOptions::Start::kParent ? refit_task(fit) : default_task(estimator);
  design.task.switches = design.inputs(1);
  design.objective = compile_objective(density, {test.coverage, &generator});
  return design;
}

std::unique_ptr<ReplicateFits> likelihood_replicates(SelfTestDesign design, const MainFit& fit,
                                                     const SelfTestOptions& test, Processors& processors) {
  return std::make_unique<LikelihoodReplicates>(std::move(design), fit, test, processors);
}

}  // namespace shoal::studies
