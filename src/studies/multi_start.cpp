#include "studies/multi_start.hpp"

#include <algorithm>
#include <cmath>

#include "inference/joint_normal.hpp"
#include "io/text.hpp"
#include "studies/streams.hpp"

namespace shoal::studies {

void scatter(std::span<const double> start, double sd, std::uint64_t seed, std::int64_t run,
             std::span<double> scattered) {
  for (int i = 0; i < std::ssize(start); ++i)
    scattered[i] = start[i] + sd * inference::normal_draw(seed, run, {kJitterPurpose, 0, i});
}

std::vector<inference::Fit> fit_from_many_starts(const MainFit& main, int count, Processors& processors) {
  constexpr double kScatterSd = 0.2;
  const inference::FitTask own = default_task(main.problem);
  inference::FitTask task = own;
  task.starts.resize(1);
  const std::vector<double> states = main.problem.state_starts();
  std::vector<inference::Fit> fits(count);
  fit_batch(
      processors.runner_for({main.objective, states, task, count, "starts"}), main.objective, states, task,
      {.states = true}, count,
      [&](std::int64_t job, inference::FitTask& varied) {
        varied.starts[0] = own.starts[job % 2];
        if (job >= 2)
          scatter(own.starts[job % 2].parameters, kScatterSd, processors.options().seed, job,
                  varied.starts[0].parameters);
      },
      [&](std::int64_t job, const inference::Fit& fit) { fits[job] = fit; });
  return fits;
}

void record_starts(const MainFit& main, Outcome& outcome) {
  if (main.starts.empty()) return;
  std::vector<double> optima;
  for (const inference::Fit& fit : main.starts) {
    if (fit.converged()) optima.push_back(fit.nll);
  }
  outcome.summary.set("starts", std::ssize(main.starts));
  outcome.summary.set("starts_converged", std::ssize(optima));
  std::sort(optima.begin(), optima.end());
  optima.erase(std::unique(optima.begin(), optima.end(), [](double a, double b) { return b - a < kSameOptimum; }),
               optima.end());
  outcome.summary.set("optima", optima);

  Table table = io::make_table("starts", {"start", "status", "nll", "max_gradient", "optimum", "largest_ssb_change"});
  std::vector<int> counts(optima.size(), 0);
  std::vector<double> changes(optima.size(), 0.0);
  for (int i = 0; i < std::ssize(main.starts); ++i) {
    const inference::Fit& fit = main.starts[i];
    const auto rank = static_cast<int>(std::upper_bound(optima.begin(), optima.end(), fit.nll) - optima.begin());
    const double change = largest_change(main, fit, main.problem.quantities.front().name);
    io::add_row(table, {i + 1, status_name(fit.status), fit.nll, fit.max_gradient,
                        io::or_missing(fit.converged() ? rank : -1), change});
    if (!fit.converged()) continue;
    ++counts[rank - 1];
    changes[rank - 1] = change;
  }
  outcome.tables.push_back(std::move(table));
  if (optima.size() < 2) return;
  std::vector<std::vector<std::string>> rows{
      {"optimum", "nll", "starts", "largest change in " + main.problem.quantities.front().name}};
  for (std::size_t i = 0; i < optima.size(); ++i) {
    rows.push_back(
        {std::to_string(i + 1), io::fixed(optima[i], 3), std::to_string(counts[i]), io::percent(changes[i])});
  }
  outcome.text += "\n" + io::align_columns(rows);
  outcome.warnings.push_back(
      fmt::format("{} starts found {} different optima. The estimates are those of the lowest, which {} reached; "
                  "starts.csv has them all.",
                  main.starts.size(), optima.size(), counts[0]));
}

}  // namespace shoal::studies
