// One [[mse.procedure]], read.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "studies/advice/harvest_rule.hpp"

namespace shoal::studies {

/// Years that recur.
struct Recurrence {
  int first = 0;
  int every = 1;  ///< 0 for only once

  [[nodiscard]] bool has(int year) const {
    return year == first || (every > 0 && year > first && (year - first) % every == 0);
  }
  bool operator==(const Recurrence&) const = default;
};

/// A lognormal error with a mean of `bias`, which may be AR(1) from year to year.
struct LoopError {
  explicit LoopError(const io::Value& table, std::vector<std::string> further_keys = {});

  /// The multiplier of each year.
  [[nodiscard]] std::vector<models::Expr> draw(models::FutureContext& context, models::Process process,
                                               io::Span years) const;

  double bias = 1.0;
  double sd = 0.0;
  double autocorrelation = 0.0;
};

/// A search for the value of one constant at which a metric just keeps within a limit.
struct Tuning {
  explicit Tuning(const io::Value& table);

  io::Location where;
  std::vector<double> range;
  double limit = 0.0;
  int steps = 8;
};

struct Procedure {
  enum class Method : std::uint8_t { kNone, kPerfect, kShortcut, kIndex, kRefit };

  /// `own`, the study that it is in, must outlive this. `model_keys` are the operating model's.
  Procedure(const io::Value& table, const LoadedStudy& own, const std::vector<std::string>& model_keys, io::Span years);

  /// The name of the procedure with these values of `varied`.
  [[nodiscard]] std::string name_at(std::span<const double> values) const;
  /// All that tells its replicates from the run's others, in a checkpoint.
  [[nodiscard]] std::string part_at(const std::string& scenario, std::span<const double> values) const;

  /// How many points it is run at.
  [[nodiscard]] std::int64_t point_count() const {
    return tuning ? 2 + tuning->steps : std::max<std::int64_t>(std::ssize(grid), 1);
  }

  std::string name;
  io::Value settings;
  Method method = Method::kNone;
  HarvestRule rule;
  /// An assessment in year t sets the TAC from t + 1 on.
  Recurrence advice;
  std::optional<Recurrence> refits;
  std::shared_ptr<const LoadedStudy> study;  ///< that is refitted
  std::string study_file;                    ///< as it is named; empty for the study that the procedure is in
  std::string index_fleet;                   ///< as the operating model spells it
  int index_years = 3;

  int forecasts = 1;                ///< random ones, whose median gives a refit's advice
  bool assumes_status_quo = false;  ///< and not the TAC, for the years whose catch is not yet known
  bool selectivity_as_sam = false;  ///< in its forecast, whatever its study says
  std::optional<int> error_lag;     ///< of a shortcut, if it is not that of the data

  double most_rise = HUGE_VAL;
  double most_fall = 1.0;
  double fallback = 1.0;  ///< times the last TAC, when there is no estimate
  /// The shares of the TAC that are banked, or if below 0 borrowed, in turn.
  std::vector<double> transfers;

  /// The constants, or keys of the rule, that a grid or a tuning sets. They differ between the lanes of a batch.
  std::vector<std::string> varied;
  Matrix grid;  ///< [point][varied]
  std::optional<Tuning> tuning;
  std::set<std::string> points_used;  ///< the reference points that it names
};

}  // namespace shoal::studies
