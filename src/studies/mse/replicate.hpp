#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "io/age_table.hpp"
#include "models/problem.hpp"

namespace shoal::studies {

/// How one replicate of a closed loop is stored as numbers.
struct LoopRow {
  enum Head : std::uint8_t { kBmsy, kFmsy, kLrp, kHeadCount };
  /// For each year. Errors are relative, of the assessment made in that year, and kRefit is its status.
  enum Field : std::uint8_t { kStock, kF, kCatch, kTac, kShort, kRefit, kStockError, kFError, kB0Error, kFieldCount };
  /// In kRefit: a FitStatus, or one of these. The second is for a rule that has no value although no refit failed.
  static constexpr int kNotMixed = 100;
  static constexpr int kNoAdvice = 101;

  io::Span years;
  /// How many estimates the study's `errors` names. Their errors come last, so a row without any is as it always was.
  int estimates = 0;

  [[nodiscard]] int width() const { return kHeadCount + years.count() * (kFieldCount + estimates); }
  [[nodiscard]] int error_at(int year, int estimate) const {
    return kHeadCount + years.count() * (kFieldCount + estimate) + year - years.first;
  }
  [[nodiscard]] int at(int year, Field field) const { return kHeadCount + (year - years.first) * kFieldCount + field; }
  [[nodiscard]] static bool is_refit(double status) { return status >= 0.0 && status != kNoAdvice; }
  /// False if the operating model gave a number that is not finite.
  [[nodiscard]] bool is_sound(std::span<const double> row) const {
    return std::isfinite(row[at(years.last, kStock)] + row[at(years.last, kCatch)] + row[at(years.last, kF)]);
  }
};

/// What a procedure's rule and conditions give for one TAC.
struct Advice {
  double caught = io::kMissing;
  double least_tac = 0.0;
  double is_limited = 1.0;  ///< this and the next are conditions: 0 for false
  double may_transfer = 0.0;

  [[nodiscard]] bool is_defined() const { return std::isfinite(caught + least_tac + is_limited + may_transfer); }
};

/// One replicate of one point of a grid, while it runs.
struct LoopReplicate {
  std::int64_t number = 0;            ///< which names its random numbers
  std::span<const double> constants;  ///< by Procedure::varied
  std::vector<double> inputs;         ///< of the operating model
  std::vector<double> measured;       ///< by LoopData's slots
  std::vector<double> row;
  double true_b0 = io::kMissing;
  std::span<const double> true_logs;      ///< of the estimates that the study's `errors` names
  double true_rule_stock = io::kMissing;  ///< this year, if an index is to estimate it

  Advice advice;  ///< the latest
  double tac = 0.0;
  double allowed = 0.0;  ///< the TAC after banking and borrowing
  double banked = 0.0;   ///< for next year; below 0 if it is owed

  std::vector<double> index;  ///< its last values, from the oldest
  double index_ratio = io::kMissing;
  double index_stock = io::kMissing;
  std::vector<double> refitted;  ///< what the last refit reported
  /// Where the next refit starts.
  std::vector<double> parameters, states;
  /// Empty, or the lower triangle of the curvature that the last refit learnt. Single precision is enough for a first
  /// guess.
  std::vector<float> inverse_hessian;
};

/// The data that a procedure can see.
struct LoopData {
  struct Slot {
    int index = 0;
    bool is_log = false;  ///< so an estimator knows that the value is always positive

    bool operator==(const Slot&) const = default;
  };
  models::Measurements real;
  std::map<models::MeasurementKey, Slot> slots;
  std::set<std::string> held;  ///< the parameters that a refit keeps at their estimates from the real data

  /// NaN if there is none.
  [[nodiscard]] double value(const LoopReplicate& replicate, const models::MeasurementKey& key) const {
    if (const auto slot = slots.find(key); slot != slots.end()) {
      return slot->second.is_log ? std::exp(replicate.measured[slot->second.index])
                                 : replicate.measured[slot->second.index];
    }
    return real.contains(key) ? real.at(key).number() : io::kMissing;
  }
};

}  // namespace shoal::studies
