#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "studies/bayes/posterior_run.hpp"
#include "studies/mse/year_model.hpp"

namespace shoal::studies {
namespace {

class PosteriorModel final : public YearModel {
 public:
  PosteriorModel(const LoadedStudy& study, models::Measurements real, const models::FutureData& known,
                 const LoopData& data, Processors& processors)
      : real_(std::move(real)),
        data_(data),
        model_(study.model->extended(known)),
        run_(model_->declare(models::Gaps::kKeep), study.text.settings["sampling"], processors) {
    static_cast<void>(
        target_of({.measured = std::vector(data.slots.size(), 1.0)}));  // Refuses if data will be lacking.
  }

  [[nodiscard]] const models::Problem& problem() const override { return run_.problem; }

  void compile(const std::vector<models::Expr>& reported) override {
    for (const models::Expr& wanted : reported) {
      places_.push_back(std::find_if(run_.reported.begin(), run_.reported.end(),
                                     [&](const models::Expr& one) { return one.id() == wanted.id(); }) -
                        run_.reported.begin());
    }
  }

  /// A batch of chains takes its random numbers from consecutive replicates.
  void fit(std::span<LoopReplicate> replicates, double batches, Processors& /*processors*/,
           const Tell& tell) const override {
    const std::int64_t at_once = run_.targets_at_once();
    for (std::int64_t job = 0; job < std::ssize(replicates);) {
      const std::int64_t first = replicates[job].number;
      std::vector<std::vector<double>> targets;
      for (const LoopReplicate& replicate : replicates.subspan(job, std::min(at_once, std::ssize(replicates) - job))) {
        if (replicate.number != first + std::ssize(targets)) break;
        targets.push_back(target_of(replicate));
      }
      for (const sampling::Draws& draws : run_.sample(targets, run_.brief_settings(), {}, first, batches)) {
        const bool converged = Health(draws).converged();
        std::vector<double> medians;
        for (const std::size_t place : places_)
          medians.push_back(converged ? Quantiles(draws.values.at(place)).median : io::kMissing);
        tell(job++, converged ? 0 : LoopRow::kNotMixed, medians);
      }
    }
  }

 private:
  [[nodiscard]] std::vector<double> target_of(const LoopReplicate& replicate) const {
    models::Measurements measurements = real_;
    for (const auto& [key, slot] : data_.slots) measurements.try_emplace(key, data_.value(replicate, key));
    return run_.target(measurements);
  }

  models::Measurements real_;
  const LoopData& data_;
  std::unique_ptr<models::Model> model_;
  PosteriorRun run_;
  std::vector<std::size_t> places_;
};

}  // namespace

std::unique_ptr<YearModel> posterior_model(const LoadedStudy& study, models::Measurements real,
                                           const models::FutureData& known, const LoopData& data,
                                           Processors& processors) {
  return std::make_unique<PosteriorModel>(study, std::move(real), known, data, processors);
}

}  // namespace shoal::studies
