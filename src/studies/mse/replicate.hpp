#pragma once

#include <cmath>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "io/age_table.hpp"
#include "models/problem.hpp"

namespace shoal::studies {

/// How one replicate of a closed loop is stored as numbers.
struct LoopRow {
  enum Head : std::uint8_t { kBmsy, kFmsy, kLrp, kHeadCount };
  /// For each year. Errors are relative, of the assessment made in that year, and kRefit is its status.
  enum Field : std::uint8_t { kStock, kF, kCatch, kTac, kShort, kRefit, kStockError, kFError, kB0Error, kFieldCount };
  /// In kRefit: a FitStatus, or this.
  static constexpr int kNotMixed = 100;

  io::Span years;

  [[nodiscard]] int width() const { return kHeadCount + years.count() * kFieldCount; }
  [[nodiscard]] int at(int year, Field field) const { return kHeadCount + (year - years.first) * kFieldCount + field; }
  /// False if the operating model gave a number that is not finite.
  [[nodiscard]] bool is_sound(std::span<const double> row) const {
    return std::isfinite(row[at(years.last, kStock)] + row[at(years.last, kCatch)] + row[at(years.last, kF)]);
  }
};

/// One replicate while it runs.
struct LoopReplicate {
  std::vector<double> inputs;    ///< of the operating model
  std::vector<double> measured;  ///< by LoopData's slots
  std::vector<double> row;
  double true_b0 = io::kMissing;
  double index_ratio = io::kMissing;
  /// Where the next refit starts.
  std::vector<double> parameters, states;
};

/// The data that a procedure can see.
struct LoopData {
  struct Slot {
    int index = 0;
    bool is_log = false;  ///< so an estimator knows that the value is always positive
  };
  models::Measurements real;
  std::map<models::MeasurementKey, Slot> slots;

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
