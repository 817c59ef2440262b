#pragma once

#include <functional>
#include <string>
#include <vector>

#include "language/formula.hpp"
#include "models/advice.hpp"

namespace shoal::studies {

using Points = std::vector<models::ReferencePoint>;

/// A number, or an expression in which reference points may be named, such as "0.8 * Fmsy".
class Level {
 public:
  explicit Level(io::Value setting);

  /// Refuses a point that is not among these or has no value, and a result below 0.
  [[nodiscard]] double among(const Points& points, const language::Scope& constants = {}) const;
  /// NaN if it needs a point that has no value.
  [[nodiscard]] double or_missing(const Points& points) const;
  /// With further names, which hide any points of the same name. `on_use` hears of each point that it needs.
  [[nodiscard]] models::Expr value(const Points& points, language::Scope variables,
                                   const std::function<void(const std::string&)>& on_use = {}) const;

 private:
  [[nodiscard]] models::Expr evaluate(const language::Scope& scope) const;

  io::Value setting_;
};

/// Of one entry of a table of `constants`: a Level, or any number.
models::Expr constant_value(const io::Value& entry, const Points& points, const language::Scope& earlier,
                            const std::function<void(const std::string&)>& on_use = {});

/// The whole table. Each constant may use those before it.
language::Scope constants_of(const io::Value& table, const Points& points);

}  // namespace shoal::studies
