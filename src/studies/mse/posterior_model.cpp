#include <algorithm>
#include <climits>
#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "studies/bayes/posterior_run.hpp"
#include "studies/mse/estimator.hpp"

namespace shoal::studies {
namespace {

class PosteriorModel final : public YearModel {
 public:
  PosteriorModel(const LoadedStudy& study, const models::FutureData& known, const LoopData& data,
                 Processors& processors)
      : data_(data),
        model_(study.model->extended(known)),
        run_(*model_->bayesian(), study.text.settings["sampling"], processors) {
    const models::Posterior& posterior = run_.posterior;
    const auto require = [&](const models::MeasurementKey& key) {
      if (!data.slots.contains(key)) models::require_measurement({}, key, {study.text.path.string()});
      return key;
    };
    for (const models::LogObservation& cell : posterior.observations) {
      const bool is_new = posterior.simulated_years.contains(cell.year);
      sources_.emplace_back(is_new ? require({posterior.fleets[cell.fleet], cell.year}) : models::MeasurementKey(),
                            cell.log_value);
    }
    for (const int year : posterior.simulated_years) require({models::kCatchFleet, year});
  }

  [[nodiscard]] const models::AdviceModel& advice() const override { return *run_.posterior.advice; }
  [[nodiscard]] const std::vector<models::Quantity>& quantities() const override { return run_.posterior.quantities; }

  [[nodiscard]] models::Measurements predicted(const std::string& fleet, io::Span years,
                                               models::FutureContext& context) const override {
    models::Measurements found;
    for (const models::LogObservation& cell : run_.posterior.observations) {
      if (run_.posterior.fleets[cell.fleet] == fleet && years.contains(cell.year))
        found[{fleet, cell.year}] = exp(context.drawn(cell.prediction));
    }
    return found;
  }

  void compile(const std::vector<models::Expr>& reported) override {
    for (const models::Expr& wanted : reported) {
      places_.push_back(std::find_if(run_.reported.begin(), run_.reported.end(),
                                     [&](const models::Expr& one) { return one.id() == wanted.id(); }) -
                        run_.reported.begin());
    }
  }

  void fit(std::span<LoopReplicate> replicates, std::int64_t first, Processors& /*processors*/,
           const Tell& tell) const override {
    constexpr std::int64_t kAtOnce = 64;
    for (std::int64_t job = 0; job < std::ssize(replicates);) {
      std::vector<std::vector<double>> targets;
      for (const LoopReplicate& replicate : replicates.subspan(job, std::min(kAtOnce, std::ssize(replicates) - job)))
        targets.push_back(target_of(replicate));
      for (const sampling::Draws& draws : run_.sample(targets, run_.brief_settings(), {}, first + job)) {
        const bool converged = Health(draws, run_.space.monitored).converged();
        std::vector<double> medians;
        for (const std::size_t place : places_)
          medians.push_back(converged ? Quantiles(draws.values.at(place)).median : io::kMissing);
        tell(job++, converged ? 0 : LoopRow::kNotMixed, medians);
      }
    }
  }

 private:
  [[nodiscard]] std::vector<double> target_of(const LoopReplicate& replicate) const {
    std::vector<double> values;
    std::vector<std::size_t> unusable;
    for (const auto& [key, real] : sources_) {
      const double value = key.fleet.empty() ? real : std::log(data_.value(replicate, key));
      if (!std::isfinite(value)) unusable.push_back(values.size());
      values.push_back(std::isfinite(value) ? value : real);
    }
    for (const int year : run_.posterior.simulated_years)
      values.push_back(data_.value(replicate, {models::kCatchFleet, year}));
    std::vector<double> switches = run_.target(values, INT_MAX);
    for (const std::size_t observation : unusable) switches[observation] = 0.0;
    return switches;
  }

  const LoopData& data_;
  std::unique_ptr<models::Model> model_;
  PosteriorRun run_;
  std::vector<std::pair<models::MeasurementKey, double>>
      sources_;  // By observation: its key if it is simulated, and its log.
  std::vector<std::size_t> places_;
};

}  // namespace

std::unique_ptr<YearModel> posterior_model(const LoadedStudy& study, const models::FutureData& known,
                                           const LoopData& data, Processors& processors) {
  return std::make_unique<PosteriorModel>(study, known, data, processors);
}

}  // namespace shoal::studies
