#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "inference/lane_program.hpp"
#include "models/advice.hpp"
#include "studies/outcome.hpp"
#include "studies/processors.hpp"

namespace shoal::studies {

struct MainFit;

using Matrix = std::vector<std::vector<double>>;

/// More replicates than this use the draws again, with new noise.
inline constexpr std::int64_t kMostFitDraws = 20'000;

enum class DrawSource : std::uint8_t { kEstimate, kNormal, kPosterior };

/// A fit with its uncertainty, on which advice rests. It refers to the Estimator that made it.
struct FittedModel {
  const models::Problem& problem;
  /// An expression of the fit at the estimates, or its posterior median.
  std::function<double(models::Expr)> estimate;
  /// As draws(). Empty if the estimates are the only draw.
  std::function<Matrix(std::span<const models::Expr>, std::int64_t)> sample;

  [[nodiscard]] const models::AdviceModel& advice() const { return *problem.advice; }
  [[nodiscard]] const models::SeriesRoles& roles() const { return problem.roles; }
  [[nodiscard]] std::vector<double> estimates(std::span<const models::Expr> fitted) const;
  /// [draw][expression], for `count` draws or as many as there are. With `repeats`, too few are used again. Draw k is
  /// the same whatever is asked for.
  [[nodiscard]] Matrix draws(std::span<const models::Expr> fitted, std::int64_t count, bool repeats = false) const;
  /// What the fit predicts for each observation of a survey, missing or not.
  [[nodiscard]] models::Measurements predictions() const;
  /// The estimate of a series in a year, or NaN.
  [[nodiscard]] double series(const std::string& name, int year) const;
  /// For each draw, a row of all the generator's inputs, with those that come from the fit filled in.
  [[nodiscard]] Matrix input_rows(const models::FutureContext& context, std::int64_t count,
                                  Processors& processors) const;
};

/// `posterior` is the table of draws, if they are the source. The fit and the processors must outlive the result.
FittedModel likelihood_draws(const MainFit& main, DrawSource source, Table posterior, Processors& processors);

/// Works from the result tables, so that a saved posterior serves just as a fresh one does.
FittedModel posterior_draws(const models::Problem& problem, DrawSource source, const Outcome& outcome);

/// Fits the study, or takes the fit saved in `from`, and records it. If it is sound, `then` adds the advice. `settings`
/// is the command's table of the study, whose `draws` and `deterministic` choose the uncertainty.
Outcome run_on_fitted_model(const std::string& command, const LoadedStudy& study, const io::Value& settings,
                            const std::filesystem::path& from, Processors& processors,
                            const std::function<void(const FittedModel&, Outcome&)>& then);

/// Refuses a model that gives none. `problem` is the study's.
const models::AdviceModel& advice_of(const LoadedStudy& study, const models::Problem& problem);

/// The model's defaults for this use, under `own_defaults`, under the study's table. Refuses keys that are in neither
/// `own_keys` nor the model's.
io::Value settings_for(const models::AdviceModel& advice, models::Use use, const io::Value& table,
                       std::vector<std::string> own_keys, const io::Value& own_defaults = {});

/// A runner for `jobs` runs of a program. `row` is a typical row of its inputs.
inference::Runner runner_for_program(Processors& processors, const inference::LaneProgram& program,
                                     std::span<const double> row, std::int64_t jobs, const Bulk& bulk = {});

}  // namespace shoal::studies
