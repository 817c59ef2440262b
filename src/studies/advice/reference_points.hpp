#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "studies/advice/fitted_model.hpp"

namespace shoal::studies {

/// The study's [reference_points] table with its defaults.
io::Value reference_settings(const LoadedStudy& study, const models::AdviceModel& advice);

/// The model's points at the estimates, and then the levels that the study gives itself.
models::References estimated_references(const FittedModel& model, const io::Value& settings);

/// A number, the name of a reference point, or a multiple of one such as "0.8 * Fmsy".
class Level {
 public:
  explicit Level(const io::Value& setting);

  /// Refuses a point that is not among these, or has no value.
  [[nodiscard]] double among(const std::vector<models::ReferencePoint>& points) const;
  /// NaN for a point that has no value.
  [[nodiscard]] double or_missing(const std::vector<models::ReferencePoint>& points) const;

 private:
  [[nodiscard]] const models::ReferencePoint& find(const std::vector<models::ReferencePoint>& points) const;

  io::Location where_;
  double factor_ = 1.0;
  std::string name_;
};

Outcome run_reference_points(const LoadedStudy& study, const std::filesystem::path& from, Processors& processors);

}  // namespace shoal::studies
