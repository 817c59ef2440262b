// A million ten-year projections of 4X5Y cod with a catch target and resampled recruits, on one core.
#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

#include <benchmark/benchmark.h>
#include <fmt/format.h>
#include <sys/resource.h>

#include "kernels/random.hpp"
#include "models/ages/assumptions.hpp"
#include "studies/advice/projection.hpp"
#include "tests/support/files.hpp"

namespace shoal::benchmarks {
namespace {

constexpr int kAges = 7;
constexpr int kYears = 10;
constexpr int kDraws = 2000;
constexpr std::int64_t kProjections = 1'000'000;
constexpr double kCatch = 825.0;
const RunOptions kOneThread{.threads = 1, .backend = Backend::kCpu};

/// Selectivity is not made flat, so that no two ages share their work.
Study projected_study(std::int64_t replicates) {
  return Study::load(testing::project_path("data/cod-4x5y/vpa.toml"),
                     {fmt::format("projection={{draws='normal', replicates={}, years={}, interim=[], scenario=[], "
                                  "catch_options=[{}], recruitment='resample', flat_from=7}}",
                                  replicates, kYears, kCatch)});
}

struct PlainDraw {
  std::array<double, kAges> numbers{}, selectivity{}, m{};
  std::array<double, 5> recruits{};
};

/// The same equations as one would first write them, with Newton's method from Pope's approximation, and with the same
/// random numbers. Adds SSB, F and the catch of each year to `sums`.
void project_plainly(const PlainDraw& draw, std::uint32_t replicate, const models::Stock& stock,
                     std::array<double, 3>& sums) {
  const kernels::Draw recruitment{kernels::DrawKind::kUniform,
                                  static_cast<std::uint32_t>(models::purpose_of(models::Process::kRecruitment))};
  std::array<double, kAges> n = draw.numbers;
  for (int year = 2018; year < 2018 + kYears; ++year) {
    kernels::Draw own = recruitment;
    own.year = year;
    n[0] = draw.recruits[static_cast<int>(5.0 * kernels::uniform_pair(1, replicate, own, 0).first)];
    double available = 0.0;
    double unit_f = 0.0;
    for (int i = 0; i < kAges; ++i)
      available += n[i] * stock.catch_weight(2017, i + 1) * draw.selectivity[i] * std::exp(-0.5 * draw.m[i]);
    for (int i = 3; i < kAges; ++i) unit_f += n[i] * draw.selectivity[i] / (n[3] + n[4] + n[5] + n[6]);
    double effort = std::min(kCatch / available, 3.0 / unit_f);
    std::array<double, kAges> dying{};
    double caught = 0.0;
    for (int iteration = 0; iteration < 50; ++iteration) {
      double slope = caught = 0.0;
      for (int i = 0; i < kAges; ++i) {
        const double f = effort * draw.selectivity[i];
        const double z = f + draw.m[i];
        const double weight = n[i] * stock.catch_weight(2017, i + 1);
        dying[i] = -std::expm1(-z);
        caught += weight * f / z * dying[i];
        slope += weight * draw.selectivity[i] / z * (draw.m[i] / z * dying[i] + f * (1.0 - dying[i]));
      }
      const double next = std::min(effort + (kCatch - caught) / slope, 3.0 / unit_f);
      if (std::abs(next - effort) < 1e-8 * effort) break;
      effort = next;
    }
    for (int i = 0; i < kAges; ++i) sums[0] += n[i] * stock.maturity(2017, i + 1) * stock.stock_weight(2017, i + 1);
    sums[1] += effort * unit_f;
    sums[2] += caught;
    const double plus = n[kAges - 1] * (1.0 - dying[kAges - 1]);
    for (int i = kAges - 1; i > 0; --i) n[i] = n[i - 1] * (1.0 - dying[i - 1]);
    n[kAges - 1] += plus;
  }
}

std::vector<PlainDraw> plain_draws(const studies::FittedModel& model, const io::Value& settings) {
  const models::Assumptions assumed(static_cast<const models::AgeAdvice&>(model.advice()).model, settings);
  std::vector<models::Expr> wanted = assumed.mean_fishing(assumed.selectivity_years);
  for (int age = 1; age <= kAges; ++age) wanted.push_back(assumed.mean_mortality(age));
  for (int age = 1; age <= kAges; ++age) wanted.push_back(exp(assumed.model.population.log_n(2018, age)));
  for (int year = 2013; year <= 2017; ++year) wanted.push_back(assumed.recruits(year));
  std::vector<PlainDraw> draws;
  for (const std::vector<double>& values : model.draws(wanted, kDraws)) {
    PlainDraw& draw = draws.emplace_back();
    auto next = values.begin();
    for (const std::span<double> part : {std::span<double>(draw.selectivity), std::span<double>(draw.m),
                                         std::span<double>(draw.numbers), std::span<double>(draw.recruits)}) {
      for (double& value : part) value = *next++;
    }
  }
  return draws;
}

double seconds_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

void compare_with_plain_loop(benchmark::State& state, const Study& study, const studies::FittedModel& model,
                             studies::Processors& processors) {
  const studies::ProjectionPlan plan(study.loaded(), model.problem);
  const studies::Projection projection(model, plan, plan.scenarios[0], {}, processors);
  std::vector<models::Expr> outputs;
  for (const models::FishedYear& year : projection.years)
    outputs.insert(outputs.end(), {year.stock, year.f, year.caught});
  const std::vector<PlainDraw> draws = plain_draws(model, plan.settings);

  while (state.KeepRunning()) {
    std::array<double, 3> ours{};
    std::array<double, 3> plain{};
    const double lanes = seconds_of([&] {
      projection.run(outputs, kProjections, [&](std::int64_t, studies::Matrix& values) {
        for (std::size_t i = 0; i < values.size(); ++i)
          ours[i % 3] = std::accumulate(values[i].begin(), values[i].end(), ours[i % 3]);
      });
    });
    const double scalar = seconds_of([&] {
      for (std::uint32_t i = 0; i < kProjections; ++i)
        project_plainly(draws[i % kDraws], i + 1, *study.loaded().model->stock(), plain);
    });
    for (int i = 0; i < 3; ++i) {
      if (!(std::abs(ours[i] / plain[i] - 1.0) < 1e-6)) return state.SkipWithError("the two disagree");
    }
    state.counters["lanes_s"] = lanes;
    state.counters["plain_s"] = scalar;
    state.counters["ratio"] = scalar / lanes;
  }
}

void projection_against_plain_loop(benchmark::State& state) {
  const Study study = projected_study(kDraws);
  studies::Processors processors(kOneThread);
  run_on_fitted_model("benchmark", study.loaded(), study.loaded().text.settings["projection"], {}, processors,
                      [&](const studies::FittedModel& model, studies::Outcome&) {
                        compare_with_plain_loop(state, study, model, processors);
                      });
}
BENCHMARK(projection_against_plain_loop)->Unit(benchmark::kMillisecond);

/// With the fit, the quantiles and the probabilities. The peak is the process's, so run this one alone.
void projection_whole_command(benchmark::State& state) {
  const Study study = projected_study(kProjections);
  while (state.KeepRunning()) project(study, {}, kOneThread);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  state.counters["peak_MB"] = static_cast<double>(usage.ru_maxrss) / 1024.0;
}
BENCHMARK(projection_whole_command)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace shoal::benchmarks
