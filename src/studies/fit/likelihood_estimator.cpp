// Maximum likelihood, with any states integrated out by the Laplace approximation.
#include <algorithm>
#include <map>
#include <utility>

#include "models/likelihood.hpp"
#include "models/point.hpp"
#include "studies/advice/saved_fit.hpp"
#include "studies/bayes/bayes.hpp"
#include "studies/fit/estimator.hpp"
#include "studies/fit/fit_tables.hpp"
#include "studies/fit/main_fit.hpp"
#include "studies/mse/year_model.hpp"
#include "studies/retro/peel_points.hpp"
#include "studies/selftest/likelihood_replicates.hpp"

namespace shoal::studies {
namespace {

Estimates estimates_of(const models::Problem& problem, const inference::Fit& fit) {
  Estimates found{
      std::string(status_name(fit.status)), {{"nll", fit.nll}, {"max_gradient", fit.max_gradient}}, fit.values};
  for (std::size_t i = 0; i < fit.uncertainty.value_sds.size(); ++i) {
    found.log_lower.push_back(fit.values[i] - problem.interval_sds * fit.uncertainty.value_sds[i]);
    found.log_upper.push_back(fit.values[i] + problem.interval_sds * fit.uncertainty.value_sds[i]);
  }
  return found;
}

class LikelihoodEstimator final : public Estimator {
 public:
  /// Replicates start from the fit to the real data, so that is always needed.
  LikelihoodEstimator(const LoadedStudy& study, Processors& processors, const SavedFit* saved)
      : study_(study),
        processors_(processors),
        saved_(saved),
        main_(saved != nullptr ? saved->restore_fit(*study.model, processors) : fit_study(study, processors)) {}

  [[nodiscard]] const models::Problem& problem() const override { return main_.problem; }
  void fit(Outcome& outcome) override {
    record_fit(main_, outcome);
    if (outcome.converged && !problem().percentiles.empty())
      outcome.tables.push_back(percentile_table(likelihood_draws(main_, DrawSource::kNormal, {}, processors_)));
  }
  [[nodiscard]] Estimates estimates() const override { return estimates_of(problem(), main_.fit); }
  [[nodiscard]] const MainFit* optimum() const override { return &main_; }

  void refit(std::span<ReducedFit> runs, const std::string& stage) const override {
    refit(problem(), runs, stage, false);
  }

  /// Without states, a model's parameters depend on its last year, so each peel is a model of its own.
  void peel(std::span<ReducedFit> peels, bool same_year) const override {
    if (!problem().fixed_effects_only) {
      if (!refit_own_problem(peels[0])) return refit(problem(), peels, "peels", true);
      for (ReducedFit& run : peels.subspan(1)) static_cast<void>(refit_own_problem(run));
      return;
    }
    for_each_on_threads(processors_, "peels", std::ssize(peels), [&](std::int64_t job) {
      ReducedFit& run = peels[job];
      const int years = static_cast<int>(job) + 1;
      run.last_year = problem().last_year - years;
      try {
        run.found = estimates_from(*study_.model->peeled(years, same_year));
      } catch (const InputError& error) {
        run.found = {.status = "bad_input",
                     .checks = {{"nll", io::kMissing}, {"max_gradient", io::kMissing}},
                     .log_quantities = std::vector(problem().quantities.size(), io::kMissing),
                     .refusal = std::string(error.problem())};
      }
    });
  }

  [[nodiscard]] Simulator simulator(SelfTestOptions::Simulate what) const override {
    return simulator_at(*study_.model, main_, what, processors_.options().seed);
  }

  [[nodiscard]] std::unique_ptr<ReplicateFits> replicate_fits(Simulator simulator,
                                                              const SelfTestOptions& test) const override {
    return likelihood_replicates(design_selftest(*study_.model, main_, std::move(simulator), test), main_, test,
                                 processors_);
  }

  [[nodiscard]] std::optional<FittedModel> draws(DrawSource source, Outcome& outcome) const override {
    if (source != DrawSource::kPosterior) return likelihood_draws(main_, source, {}, processors_);
    saved_ != nullptr && saved_->has("draws") ? saved_->restore_posterior({}, outcome)
                                              : record_marginal_posterior(study_, main_, processors_, outcome);
    if (!outcome.converged) return std::nullopt;
    return likelihood_draws(main_, source, *outcome.find("draws"), processors_);
  }

  [[nodiscard]] std::unique_ptr<YearModel> year_model(const YearModel* previous, const models::FutureData& known,
                                                      const LoopData& data) const override {
    return likelihood_model(*study_.model, main_, previous, known, data);
  }

 private:
  /// The runs share one objective, so they go side by side in lanes. Parameters left without information stay fixed.
  /// Only peels get intervals and reference points.
  void refit(const models::Problem& declared, std::span<ReducedFit> runs, const std::string& stage,
             bool are_peels) const {
    const inference::Objective objective =
        compile_objective(make_density(declared, models::Switches::kByJob), {.variances = are_peels});
    inference::BatchSettings settings = kExactRefits;
    settings.standard_errors = are_peels;
    inference::FitTask task = refit_task(main_);
    task.switches = runs[0].switches;
    const auto vary = [&](std::int64_t job, inference::FitTask& own) {
      own.switches = runs[job].switches;
      const std::vector<double> information = rough_information(declared, own.switches, runs[job].last_year);
      for (std::size_t i = 0; i < information.size(); ++i) {
        const double estimate = main_.fit.parameters[i];
        own.bounds[i] = information[i] > 0.0 ? task.bounds[i] : inference::Bounds{estimate, estimate};
      }
    };
    std::vector<inference::Fit> fits(runs.size());
    fit_batch(processors_.runner_for({objective, main_.fit.states, task, std::ssize(runs), stage}), objective,
              main_.fit.states, task, settings, std::ssize(runs), vary,
              [&](std::int64_t job, const inference::Fit& fit) { fits[job] = fit; });
    for (std::size_t job = 0; job < runs.size(); ++job) {
      ReducedFit& run = runs[job];
      fits[job].nll -= unobserved_process_value(declared, run.last_year);
      run.found = estimates_of(declared, fits[job]);
      models::Point at(declared, fits[job].parameters, fits[job].states, run.switches);
      for (const models::Observation& cell : declared.observations) {
        const bool is_wanted =
            run.switches[run.found.predictions.size()] == 0.0 && declared.components[cell.component].is_survey();
        run.found.predictions.push_back(is_wanted ? at(cell.prediction) : io::kMissing);
      }
      if (are_peels && run.found.converged())
        run.found.points = points_of_peel(study_, declared, at, peeled_years(run));
    }
  }

  /// How many years of catch the run lacks.
  [[nodiscard]] int peeled_years(const ReducedFit& run) const {
    const std::vector<int> all = last_observed_years(problem());
    int years = 0;
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (problem().components[i].is_catch) years = std::max(years, all[i] - run.last_years[i]);
    }
    return years;
  }

  /// False if the model's problem serves for every peel.
  [[nodiscard]] bool refit_own_problem(ReducedFit& run) const {
    std::map<std::string, int> last_years;
    for (std::size_t i = 0; i < run.last_years.size(); ++i) {
      if (problem().components[i].is_fleet) last_years[problem().components[i].name] = run.last_years[i];
    }
    const std::optional<models::Problem> own = study_.model->declare_peel(last_years);
    if (own) refit(*own, {&run, 1}, {}, true);
    return own.has_value();
  }

  /// The fit of another model, with NaN for those of this one's quantities that it lacks.
  [[nodiscard]] Estimates estimates_from(const models::Model& other) const {
    const MainFit own = fit_model(other, processors_);
    Estimates found = estimates_of(own.problem, own.fit);
    for (std::vector<double>* logs : {&found.log_quantities, &found.log_lower, &found.log_upper}) {
      const std::vector<double> theirs = std::exchange(*logs, {});
      for (const models::Quantity& quantity : problem().quantities) {
        const std::optional<int> same = find_quantity(own.problem.quantities, quantity.name, quantity.year);
        logs->push_back(same && !theirs.empty() ? theirs[*same] : io::kMissing);
      }
    }
    models::Point at(own.problem, own.fit.parameters, own.fit.states);
    if (found.converged()) found.points = points_of_peel(study_, own.problem, at, 0);
    return found;
  }

  const LoadedStudy& study_;
  Processors& processors_;
  const SavedFit* saved_;
  MainFit main_;
};

}  // namespace

std::unique_ptr<Estimator> likelihood_estimator(const LoadedStudy& study, Processors& processors,
                                                const SavedFit* saved) {
  return std::make_unique<LikelihoodEstimator>(study, processors, saved);
}

}  // namespace shoal::studies
