// How a model meets data. A study asks an Estimator for fits, and never needs to know whether they come from the
// Laplace approximation, from a likelihood of fixed effects, or from NUTS:
//
//   const auto estimator = make_estimator(study, processors);
//   estimator->fit(outcome);                              // The real data, with their tables.
//   std::vector runs{ReducedFit("early years", estimator->problem(), is_early)};
//   estimator->refit(runs, "refits");
//   // Now compare runs[0].found.log_quantities with estimator->estimates().log_quantities.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "models/model.hpp"
#include "studies/advice/fitted_model.hpp"
#include "studies/outcome.hpp"
#include "studies/processors.hpp"

namespace shoal::studies {

struct LoopData;
class ReplicateFits;
class SavedFit;
class Simulator;
class YearModel;

/// What an estimator finds from one set of data: maximum-likelihood estimates, or posterior medians.
struct Estimates {
  std::string status;  ///< "converged", or why they must not be used
  /// The numbers by which this estimator is judged to have converged, under the names of their columns.
  std::vector<std::pair<std::string, double>> checks;
  std::vector<double> log_quantities;  ///< for each of the problem's
  std::vector<double> predictions;     ///< by observation; sure to be there only for a survey's that is switched off
  std::string refusal;                 ///< why the data could not be fitted at all, if the status is "bad_input"
  /// The 95% limits of `log_quantities`. Sure to be there only for a peel that was fitted.
  std::vector<double> log_lower, log_upper;
  /// Of a peel: its reference points, if the study has that table, and the model's own statistics.
  std::vector<std::pair<std::string, double>> points;

  [[nodiscard]] bool converged() const { return status == "converged"; }
};

/// A fit with some observations switched off: a peel, a hindcast or a leave-out.
struct ReducedFit {
  /// `keeps` must not switch off part of a fleet's year.
  ReducedFit(std::string run_name, const models::Problem& problem,
             const std::function<bool(const models::Observation&)>& keeps);

  /// Whether a fit of only the remaining years would have this quantity.
  [[nodiscard]] bool reports(const models::Quantity& quantity) const;

  std::string name;
  std::vector<double> switches;
  std::vector<int> last_years;  ///< with data, by component
  int last_year = models::kNone;
  Estimates found;
};

class Estimator {
 public:
  Estimator() = default;
  Estimator(const Estimator&) = delete;
  Estimator& operator=(const Estimator&) = delete;
  virtual ~Estimator() = default;

  [[nodiscard]] virtual const models::Problem& problem() const = 0;
  /// Fits the real data, or takes the saved fit, and adds its tables, summary fields, warnings and text. Of the
  /// functions below, only replicate_fits() and year_model() may be called without this.
  virtual void fit(Outcome& outcome) = 0;
  [[nodiscard]] virtual Estimates estimates() const = 0;
  /// Null unless the fit is the optimum of a likelihood.
  [[nodiscard]] virtual const MainFit* optimum() const { return nullptr; }

  /// Fills in what each run finds. `stage` names them in the progress bar.
  virtual void refit(std::span<ReducedFit> runs, const std::string& stage) const = 0;
  /// The same for the peels of a retrospective, in order.
  virtual void peel(std::span<ReducedFit> peels, bool /*same_year*/) const { refit(peels, "peels"); }

  /// New data from the fit.
  [[nodiscard]] virtual Simulator simulator(SelfTestOptions::Simulate what) const = 0;
  /// Fits to such data, which are this estimator's own unless `test` is a cross-test. This must outlive the result.
  [[nodiscard]] virtual std::unique_ptr<ReplicateFits> replicate_fits(Simulator simulator,
                                                                      const SelfTestOptions& test) const = 0;

  /// The uncertainty that advice rests on. Nothing if that takes a sample, and the sampler does not converge.
  [[nodiscard]] virtual std::optional<FittedModel> draws(DrawSource source, Outcome& outcome) const = 0;
  /// The model as a closed loop refits it when these data are known. `previous` is that of the last assessment, if
  /// there was one. This and `data` must outlive the result.
  [[nodiscard]] virtual std::unique_ptr<YearModel> year_model(const YearModel* previous,
                                                              const models::FutureData& known,
                                                              const LoopData& data) const = 0;
};

/// All the arguments must outlive it.
std::unique_ptr<Estimator> make_estimator(const LoadedStudy& study, Processors& processors,
                                          const SavedFit* saved = nullptr);
std::unique_ptr<Estimator> likelihood_estimator(const LoadedStudy& study, Processors& processors,
                                                const SavedFit* saved);
std::unique_ptr<Estimator> posterior_estimator(const LoadedStudy& study, Processors& processors, const SavedFit* saved);

/// Fits the study and records the fit. If it converged, `then` adds what the command is for.
Outcome run_on_fit(const std::string& command, const LoadedStudy& study, Processors& processors,
                   const std::function<void(const Estimator&, Outcome&)>& then = {}, const SavedFit* saved = nullptr);

/// Refuses a model whose stock is given. `purpose` is what would refit it, such as "a self-test".
void require_estimated_stock(const LoadedStudy& study, const std::string& purpose);

/// The last year of each component's observations; kNone for a process.
std::vector<int> last_observed_years(const models::Problem& problem);

/// The names of the problem's quantities, in order and once each.
std::vector<std::string> series_names(const models::Problem& problem);

/// Adds the tables `name` (the series of each run), `name`_runs (how each ended) and, if there are any single numbers,
/// `name`_estimates. Warns of failures.
void record_reduced(const models::Problem& problem, std::span<const ReducedFit> runs, const std::string& name,
                    Outcome& outcome);

}  // namespace shoal::studies
