#pragma once

#include <map>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "models/ages/age_advice.hpp"

namespace shoal::models {

/// The fit's fields, carried on past their tables. Each year follows from the one before as the table's last year does,
/// which also has the field's spin-out years ahead of it.
class FutureFields {
 public:
  /// `chosen` is the setting biology_processes. The others must outlive this.
  FutureFields(const AgeStructure& model, const io::Value& chosen, FutureContext& context);

  [[nodiscard]] bool carries_on(const BiologyTable& kind) const {
    return model_.field_of(kind) != nullptr && keys_.contains(kind.key);
  }
  /// For a year after the table's last.
  [[nodiscard]] Expr value(const Field& field, int year, int age) const;

 private:
  const AgeStructure& model_;
  FutureContext& context_;
  std::set<std::string> keys_;
  /// From the table's last year on, as far as they have been needed, by field and by the noise that they were made
  /// with.
  mutable std::map<std::tuple<const Field*, bool, int>, std::vector<Expr>> departures_;
};

/// New readings of each field's table in these years, from the true values.
Measurements measure_fields(const AgeStructure& model, const Population& truth, Span years, FutureContext& context);

}  // namespace shoal::models
