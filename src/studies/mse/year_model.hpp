// A model as it is refitted inside a closed loop.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "models/advice.hpp"
#include "studies/fit/main_fit.hpp"
#include "studies/mse/replicate.hpp"

namespace shoal::studies {

/// The model with the data of one assessment year.
class YearModel {
 public:
  YearModel() = default;
  YearModel(const YearModel&) = delete;
  YearModel& operator=(const YearModel&) = delete;
  virtual ~YearModel() = default;

  /// Only for the time before compile().
  [[nodiscard]] virtual const models::Problem& problem() const = 0;
  virtual void compile(const std::vector<models::Expr>& reported) = 0;
  /// Whether it takes too much memory, once compiled, for every year to keep one.
  [[nodiscard]] virtual bool is_large() const { return false; }
  /// Frees that memory. It can then serve only as the `previous` model of another.
  virtual void release() {}
  [[nodiscard]] virtual bool is_released() const { return false; }

  /// Given a replicate's position, its status as in LoopRow::kRefit, and the reported values.
  using Tell = std::function<void(std::int64_t, int, std::span<const double>)>;
  /// `batches` is about how many such calls the run makes.
  virtual void fit(std::span<LoopReplicate> replicates, double batches, Processors& processors,
                   const Tell& tell) const = 0;
};

/// Each refit starts where that replicate's last one ended, or at first from `parent`, the fit to the real data.
/// `previous` is the last assessment's model, if there was one. The parent must outlive the result.
std::unique_ptr<YearModel> likelihood_model(const models::Model& model, const MainFit& parent,
                                            const YearModel* previous, const models::FutureData& known,
                                            const LoopData& data);

/// Its estimates are the medians of short chains. `study` and `data` must outlive it.
std::unique_ptr<YearModel> posterior_model(const LoadedStudy& study, models::Measurements real,
                                           const models::FutureData& known, const LoopData& data,
                                           Processors& processors);

}  // namespace shoal::studies
