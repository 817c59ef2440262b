#include <array>
#include <cmath>
#include <map>
#include <optional>
#include <vector>

#include <fmt/format.h>

#include "inference/fitting.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "models/common/table_source.hpp"
#include "models/length/biology.hpp"

namespace shoal::models::length {
namespace {

using symbolic::Expr;

/// By age: the count, the sum and the sum of squares of the lengths.
using LengthsAtAge = std::map<double, std::array<double, 3>>;

/// The CV is at its conditional estimate, so the search is over the logs of Linf, L1 and K.
Growth fit_one_sex(const LengthsAtAge& lengths, std::optional<double> linf, const io::Location& where) {
  constexpr std::size_t kFewestAges = 4;
  if (lengths.size() < kFewestAges)
    refuse(where, "a sex has lengths at only {} ages, and a growth curve needs {}. Give more, or pool the sexes.",
           lengths.size(), kFewestAges);
  symbolic::Graph graph;
  const auto parameter = [&](int i) { return exp(graph.leaf(symbolic::Space::kParameter, i)); };
  double count = 0.0;
  Expr squares;
  Expr log_means;
  for (const auto& [age, sums] : lengths) {
    const Expr mean = mean_length(parameter(0), parameter(1), parameter(2), age);
    count += sums[0];
    squares += sums[2] / square(mean) - 2.0 * sums[1] / mean + sums[0];
    log_means += sums[0] * log(mean);
  }
  const Expr log_cv = 0.5 * log(squares / count);
  const inference::Objective objective = inference::compile_objective({.graph = &graph,
                                                                       .parameter_count = 3,
                                                                       .terms = {count * log_cv + log_means},
                                                                       .reported = {log_cv},
                                                                       .fixed_effects_only = true},
                                                                      {.variances = true});

  const auto log_mean = [](const std::array<double, 3>& sums) { return std::log(sums[1] / sums[0]); };
  inference::FitTask task{{{{log_mean(lengths.rbegin()->second), log_mean(lengths.begin()->second), std::log(0.15)}}},
                          std::vector<inference::Bounds>(3)};
  if (linf) task.bounds[0] = {std::log(*linf), std::log(*linf)};
  // The same instruction set everywhere, so that the settings in force do not depend on the machine.
  const inference::Fit fit = fit_one({.backend = kernels::make_cpu_backend(1, "portable").get()}, objective, {}, task);
  if (!fit.converged())
    refuse(where, "the growth curve does not converge on these data, as when they never level off. Fix 'linf'.");
  return {std::exp(fit.parameters[0]), std::exp(fit.parameters[1]), std::exp(fit.parameters[2]),
          std::exp(fit.values[0])};
}

}  // namespace

std::array<Growth, 2> fit_growth(const io::Value& setting, io::Inputs& inputs) {
  const TableSetting source = read_table_setting(setting, {"linf", "linf_multiplier", "pool_sexes"});
  if (setting["linf"] && setting["linf_multiplier"])
    setting["linf_multiplier"].expected("left out when 'linf' is given");
  const io::Csv& csv = inputs.read_table(source.file);
  io::TableAccount& account = inputs.account().table(csv.header().file);
  const bool pooled = setting["pool_sexes"].flag_or(false);
  const std::array columns{csv.require("age"), csv.require("length"), pooled ? 0 : csv.require("sex")};
  std::array<LengthsAtAge, 3> by_sex;
  int unused = 0;
  for (const io::Csv::Row* selected : select_rows(csv, source.selection, std::span(columns).first(2), inputs)) {
    const io::Csv::Row& row = *selected;
    const double age = csv.number(row, columns[0]);
    const double length = csv.number(row, columns[1]);
    const int sex = pooled ? kMale : sex_named(row.cells[columns[2]], csv.where(row));
    if (age < 0.0 || length <= 0.0)
      refuse(csv.where(row), "an age is negative or a length is not positive. Correct it, or write NA.");
    const bool is_used = !std::isnan(age + length) && sex != kCombined;
    const int fate = account.fate(is_used ? io::Fate{io::Stage::kUsed, "growth"}
                                          : io::Fate{io::Stage::kSetAside, "the fish lacks an age, a length or a sex"});
    for (const int column : std::span(columns).first(pooled ? 2 : 3)) account.mark(csv.place(row, column), fate);
    unused += is_used ? 0 : 1;
    if (!is_used) continue;
    std::array<double, 3>& sums = by_sex[sex][age];
    sums = {sums[0] + 1.0, sums[1] + length, sums[2] + length * length};
  }
  if (unused > 0)
    inputs.warn({csv.header().file},
                fmt::format("{} fish lack an age, a length or a sex, and are treated as missing.", unused));

  std::array<Growth, 2> growth;
  for (const int sex : kSexes) {
    const LengthsAtAge& own = by_sex[pooled ? kMale : sex];
    growth[sex] = fit_one_sex(
        own, setting["linf"] ? std::optional(positive_by_sex(setting["linf"])[sex]) : std::nullopt, csv.header());
    if (setting["linf_multiplier"])
      growth[sex] = fit_one_sex(own, growth[sex].linf * setting["linf_multiplier"].positive(), csv.header());
  }
  return growth;
}

}  // namespace shoal::models::length
