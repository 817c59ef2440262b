// A study's [mse] table, read.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "studies/advice/harvest_rule.hpp"

namespace shoal::studies {

struct OperatingScenario {
  std::string name;
  io::Value settings;
  models::FutureData data;  ///< of all the years
  std::vector<int> lags;    ///< by survey: an assessment has its data up to this many years before
  int catch_lag = 0;

  /// What an assessment in this year has.
  [[nodiscard]] models::FutureData known_in(int year) const;
};

/// Years that recur.
struct Recurrence {
  int first = 0;
  int every = 1;  ///< 0 for only once

  [[nodiscard]] bool has(int year) const {
    return year == first || (every > 0 && year > first && (year - first) % every == 0);
  }
};

/// A search for the value of one key of a rule at which a metric just keeps within a limit.
struct Tuning {
  Tuning(const io::Value& table, const io::Value& rule);

  io::Location where;
  std::string key;
  std::vector<double> range;
  std::string metric;
  double limit = 0.0;
  int steps = 8;
};

struct Procedure {
  enum class Method : std::uint8_t { kNone, kPerfect, kShortcut, kIndex, kRefit };

  std::string name;
  io::Value settings;
  Method method = Method::kNone;
  /// An assessment in year t sets the TAC from t + 1 on.
  Recurrence advice;
  std::optional<Recurrence> refits;
  std::shared_ptr<const LoadedStudy> study;  ///< that is refitted
  std::string index_fleet;                   ///< as the operating model spells it
  std::optional<Tuning> tuning;
  double most_rise = HUGE_VAL;
  double most_fall = 1.0;
  double fallback = 1.0;  ///< times the last TAC, when there is no estimate
};

/// A lognormal error with a mean of `bias`, which may be AR(1) from year to year.
struct LoopError {
  explicit LoopError(const io::Value& table);

  /// The multiplier of each year.
  [[nodiscard]] std::vector<models::Expr> draw(models::FutureContext& context, models::Process process,
                                               io::Span years) const;

  double bias = 1.0;
  double sd = 0.0;
  double autocorrelation = 0.0;
};

struct MsePlan {
  /// `study` must outlive this.
  MsePlan(const LoadedStudy& study, const models::AdviceModel& advice);

  io::Value settings;
  std::int64_t replicates = 100;
  bool noisy = true;
  io::Span years;  ///< that have a TAC
  io::Span risk_years;
  std::vector<OperatingScenario> scenarios;
  std::vector<Procedure> procedures;
};

}  // namespace shoal::studies
