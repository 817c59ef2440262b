#include "studies/selftest/posterior_replicates.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace shoal::studies {
namespace {

constexpr std::array<std::string_view, 4> kChainStatuses{"converged", "not_mixed", "divergent", "undefined"};

/// A row has the relative error of each compared median, then whether each interval holds the truth, then the medians
/// of the estimands, and then these.
enum RowTail : std::uint8_t { kChainStatus, kRhat, kDivergences, kTailCount };

class PosteriorReplicates final : public ReplicateFits {
 public:
  PosteriorReplicates(std::shared_ptr<const PosteriorRun> run, Simulator simulator, Processors& processors)
      : run_(std::move(run)), simulator_(std::move(simulator)), processors_(processors) {
    const models::Problem& problem = run_->problem;
    static_cast<void>(problem.encode(problem, simulator_.simulation.measurements));  // Refuses if any are lacking.
    for (int i = 0; i < std::ssize(problem.quantities); ++i) {
      const std::optional<int> truth = simulator_.truth_of(problem.quantities[i], problem.roles);
      if (!truth) continue;
      compared.push_back(problem.quantities[i]);
      pairs_.emplace_back(i, *truth);
    }
    has_intervals = true;
  }

  [[nodiscard]] int width() const override { return 2 * count() + run_->quantities + kTailCount; }

  void run(runs::RowStore& store) override {
    runner = run_->runner_for(1, {});
    spread = processors_.on_threads();
    const std::vector<runs::JobRange> batches = store.pending(run_->targets_at_once());
    for (const runs::JobRange& batch : batches) {
      processors_.report_progress("replicates", batch.first - store.jobs.first, store.jobs.count());
      const std::vector<models::Simulation> drawn = simulator_.draw(batch.first, batch.count(), processors_);
      std::vector<std::vector<double>> targets;
      for (const models::Simulation& one : drawn) targets.push_back(run_->target(one.measurements));
      processors_.begin_stored_jobs();
      const std::vector<sampling::Draws> found =
          run_->sample(targets, run_->brief_settings(), {}, run_->settings.chains + batch.first,
                       static_cast<double>(batches.size()));
      for (std::int64_t i = 0; i < batch.count(); ++i) store.put(batch.first + i, row_of(found[i], drawn[i]));
      store.commit();
    }
    processors_.report_progress("replicates", store.jobs.count(), store.jobs.count());
  }

  [[nodiscard]] std::string_view status(Row row) const override {
    return kChainStatuses.at(static_cast<std::size_t>(row.last(kTailCount)[kChainStatus]));
  }
  [[nodiscard]] double relative_error(Row row, int i) const override { return row[i]; }
  [[nodiscard]] double covers(Row row, int i) const override { return row[count() + i]; }

  void record_own(runs::RowStore& store, Outcome& outcome) const override {
    const std::vector<models::Estimand>& estimands = run_->posterior.estimands;
    std::vector<std::string> columns{"replicate", "status", "nll", "max_gradient", "max_rhat", "divergences"};
    for (const models::Estimand& estimand : estimands)
      columns.insert(columns.end(), {estimand.name, "true_" + estimand.name});
    Table table = io::make_table("replicates", columns);
    store.for_each_row([&](std::int64_t replicate, Row row) {
      const Row tail = row.last(kTailCount);
      std::vector<io::Field> fields{replicate,    status(row), io::kMissing,
                                    io::kMissing, tail[kRhat], tail[kDivergences]};
      for (std::size_t i = 0; i < estimands.size(); ++i) {
        const double median = row[2 * compared.size() + i];
        const std::optional<int> place = find_quantity(compared, estimands[i].name, models::kNone);
        const double error = estimands[i].value.is_number() ? 0.0 : (place ? row[*place] : io::kMissing);
        fields.insert(fields.end(), {median, median / (1.0 + error)});
      }
      io::add_row(table, fields);
    });
    outcome.tables.push_back(std::move(table));
  }

 private:
  [[nodiscard]] int count() const { return static_cast<int>(compared.size()); }

  [[nodiscard]] std::vector<double> row_of(const sampling::Draws& draws, const models::Simulation& simulated) const {
    const Health health(draws);
    std::vector<double> row(width() - kTailCount, io::kMissing);
    for (int i = 0; i < count() && !draws.values.empty(); ++i) {
      const auto [own, truth] = pairs_[i];
      const Quantiles found(draws.values[own]);
      const double log_truth = simulated.quantities[truth].log_value.number();
      row[i] = std::expm1(run_->as_log(own, found.median) - log_truth);
      if (compared[i].log_value.depends_on(symbolic::Space::kParameter))
        row[count() + i] =
            run_->as_log(own, found.lower) <= log_truth && log_truth <= run_->as_log(own, found.upper) ? 1.0 : 0.0;
    }
    for (int i = 0; i < run_->quantities && !draws.values.empty(); ++i)
      row[2 * count() + i] = Quantiles(draws.values[i]).median;
    row.insert(row.end(),
               {static_cast<double>(std::ranges::find(kChainStatuses, health.status) - kChainStatuses.begin()),
                health.max_rhat, static_cast<double>(draws.divergences)});
    return row;
  }

  std::shared_ptr<const PosteriorRun> run_;
  Simulator simulator_;
  Processors& processors_;
  std::vector<std::pair<int, int>> pairs_;  // For each compared quantity, its place in a draw and among the truths.
};

}  // namespace

std::unique_ptr<ReplicateFits> posterior_replicates(std::shared_ptr<const PosteriorRun> run, Simulator simulator,
                                                    Processors& processors) {
  return std::make_unique<PosteriorReplicates>(std::move(run), std::move(simulator), processors);
}

}  // namespace shoal::studies
