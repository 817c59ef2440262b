#include "studies/fit/multi_start.hpp"

#include <algorithm>
#include <cmath>
#include <future>
#include <optional>
#include <string>

#include "inference/joint_normal.hpp"
#include "io/text.hpp"
#include "studies/streams.hpp"

namespace shoal::studies {

void scatter(std::span<const double> start, double sd, std::uint64_t seed, std::int64_t run,
             std::span<double> scattered) {
  for (int i = 0; i < std::ssize(start); ++i)
    scattered[i] = start[i] + sd * inference::normal_draw(seed, run, {kJitterPurpose, 0, i});
}

namespace {

std::vector<inference::Fit> fit_in_lanes(const MainFit& main, int count, Processors& processors) {
  constexpr int kBriefCount = 8;  // These share one vector of lanes, and need no progress bar.
  constexpr double kScatterSd = 0.2;
  const inference::FitTask own = default_task(main.problem);
  inference::FitTask task = own;
  task.starts.resize(1);
  const std::vector<double> states = main.problem.state_starts();
  std::vector<inference::Fit> fits(count);
  const inference::Runner runner =
      processors.runner_for({main.objective, states, task, count, count > kBriefCount ? "starts" : ""});
  fit_batch(
      inference::NarrowRunner(runner, std::max(count, 1 + runner.probes)), main.objective, states, task,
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

/// Null if none converged.
const inference::Fit* lowest_of(const std::vector<inference::Fit>& fits) {
  const inference::Fit* best = nullptr;
  for (const inference::Fit& fit : fits) {
    if (fit.converged() && (best == nullptr || fit.nll < best->nll)) best = &fit;
  }
  return best;
}

/// To the standard of a main fit: from `rough` if it is given, and from the problem's own starts failing that.
inference::Fit fit_closely(const MainFit& main, const inference::Fit* rough, Processors& processors) {
  inference::FitTask task = default_task(main.problem);
  if (rough != nullptr) task.starts.insert(task.starts.begin(), {rough->parameters, task.starts[0].inverse_hessian});
  const std::vector<double> states = rough != nullptr ? rough->states : main.problem.state_starts();
  return fit_one(processors.runner_for({main.objective, states, task}), main.objective, states, task);
}

bool is_lower(const inference::Fit& fit, const inference::Fit& other) {
  return fit.converged() && (!other.converged() || fit.nll < other.nll - kSameOptimum);
}

struct Optimum {
  const inference::Fit* fit = nullptr;
  int starts = 0;
};

/// From the lowest.
std::vector<Optimum> optima_of(const MainFit& main) {
  std::vector<const inference::Fit*> fits;
  for (const inference::Fit& fit : main.starts) {
    if (fit.converged()) fits.push_back(&fit);
  }
  std::ranges::stable_sort(fits, {}, &inference::Fit::nll);
  std::vector<Optimum> optima;
  for (const inference::Fit* fit : fits) {
    if (optima.empty() || fit->nll - optima.back().fit->nll >= kSameOptimum) optima.push_back({fit});
    ++optima.back().starts;
  }
  return optima;
}

/// How an optimum's first series, which is the stock's size, differs from the main fit's.
std::string describe_change(const MainFit& main, const inference::Fit& other) {
  const std::vector<models::Quantity>& quantities = main.problem.quantities;
  const auto change = [&](std::size_t i) { return std::expm1(other.values[i] - main.fit.values[i]); };
  std::size_t largest = 0;
  std::size_t last = 0;
  for (std::size_t i = 0; i < quantities.size() && quantities[i].name == quantities[0].name; last = i++) {
    if (std::abs(change(i)) > std::abs(change(largest))) largest = i;
  }
  return fmt::format("at nll {:.3f}, {} differs by {:+.1f}% in {} and by up to {:+.1f}% ({})", other.nll,
                     quantities[0].name == "ssb" ? "SSB" : quantities[0].name, 100.0 * change(last),
                     quantities[last].year, 100.0 * change(largest), quantities[largest].year);
}

/// If the starts ended at several.
std::optional<std::string> warning_of_optima(const MainFit& main) {
  constexpr std::size_t kMostShown = 3;
  const std::vector<Optimum> optima = optima_of(main);
  std::vector<std::string> others;
  for (const Optimum& optimum : optima) {
    if (std::abs(optimum.fit->nll - main.fit.nll) >= kSameOptimum && others.size() < kMostShown)
      others.push_back(describe_change(main, *optimum.fit));
  }
  if (optima.size() < 2 || !main.fit.converged()) return std::nullopt;
  const bool is_lowest = !is_lower(*optima[0].fit, main.fit);
  return fmt::format(
      "{} starts found {} different optima. The estimates are those of {}, nll {:.3f}; {}. See starts.csv, and try "
      "more with --set fit.starts={}.",
      main.starts.size(), optima.size(), is_lowest ? "the lowest" : "the lowest that is a clear minimum", main.fit.nll,
      io::join(others, "; "), 4 * main.starts.size());
}

}  // namespace

void fit_from_starts(MainFit& main, int count, int checks, Processors& processors) {
  if (processors.resumes_first_release()) {
    if (count > 1) main.starts = fit_in_lanes(main, count, processors);
    main.fit = fit_closely(main, lowest_of(main.starts), processors);
    return;
  }
  if (std::max(count, checks) == 1) {
    constexpr int kRescueStarts = 8;
    main.fit = fit_closely(main, nullptr, processors);
    if (main.fit.converged() || !main.problem.has_rough_starts) return;
    main.starts = fit_in_lanes(main, kRescueStarts, processors);
    if (const inference::Fit* best = lowest_of(main.starts)) main.fit = fit_closely(main, best, processors);
    return;
  }
  std::future<inference::Fit> beside = std::async(processors.threads() > 1 ? std::launch::async : std::launch::deferred,
                                                  [&] { return fit_closely(main, nullptr, processors); });
  std::vector<inference::Fit> in_lanes = fit_in_lanes(main, std::max(count, checks), processors);
  const inference::Fit single = beside.get();
  main.fit = single;
  main.starts = std::move(in_lanes);
  const inference::Fit* best = lowest_of(main.starts);
  if (best != nullptr && is_lower(*best, single)) {
    inference::Fit closer = fit_closely(main, best, processors);
    if (closer.converged() || !single.converged()) main.fit = std::move(closer);
  }
  main.has_new_optimum = is_lower(main.fit, count > 1 && best != nullptr ? *best : single);
  // A lane takes other steps than a single fit, so the same start can lead it elsewhere.
  if (single.converged() && (best != main.starts.data() || !is_lower(*best, single))) main.starts[0] = single;
}

void record_starts(const MainFit& main, Outcome& outcome) {
  if (main.starts.empty()) return;
  const std::string& series = main.problem.roles.stock;
  std::vector<double> optima;
  std::vector<std::vector<std::string>> rows{{"optimum", "nll", "starts", "largest change in " + series}};
  for (const Optimum& optimum : optima_of(main)) {
    optima.push_back(optimum.fit->nll);
    rows.push_back({std::to_string(optima.size()), io::fixed(optima.back(), 3), std::to_string(optimum.starts),
                    io::percent(largest_change(main, *optimum.fit, series))});
  }
  outcome.summary.set("starts", std::ssize(main.starts));
  outcome.summary.set("starts_converged", std::ranges::count_if(main.starts, &inference::Fit::converged));
  outcome.summary.set("optima", optima);

  Table table = io::make_table("starts", {"start", "status", "nll", "max_gradient", "optimum", "largest_ssb_change"});
  for (int i = 0; i < std::ssize(main.starts); ++i) {
    const inference::Fit& fit = main.starts[i];
    const auto rank = static_cast<int>(std::upper_bound(optima.begin(), optima.end(), fit.nll) - optima.begin());
    io::add_row(table, {i + 1, status_name(fit.status), fit.nll, fit.max_gradient,
                        io::or_missing(fit.converged() ? rank : -1), largest_change(main, fit, series)});
  }
  outcome.tables.push_back(std::move(table));
  if (const std::optional<std::string> warning = warning_of_optima(main)) {
    outcome.text += "\n" + io::align_columns(rows);
    outcome.warnings.push_back(*warning);
  }
}

}  // namespace shoal::studies
