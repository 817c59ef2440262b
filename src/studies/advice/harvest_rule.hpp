#pragma once

#include <functional>
#include <string>

#include "studies/advice/reference_points.hpp"

namespace shoal::studies {

/// A table that gives a `catch` or an `f`, each a Level that may use the stock. With `upper`, F is a hockey stick: 0
/// with the stock at or below `lower`, and rising in a line to `f` at `upper`.
class HarvestRule {
 public:
  explicit HarvestRule(io::Value table);

  [[nodiscard]] bool gives_catch() const { return static_cast<bool>(table_["catch"]); }

  /// `variables` must define "stock" for a hockey stick. One named "rule.f", "rule.upper" and so on takes the place of
  /// that key. A result below 0 counts as 0.
  [[nodiscard]] models::Target target(const Points& points, const language::Scope& variables,
                                      const std::function<void(const std::string&)>& on_use = {}) const;
  /// Refuses a hockey stick whose two ends are fixed and in the wrong order.
  void check_order(const Points& points, const language::Scope& variables) const;

 private:
  [[nodiscard]] models::Expr level(const std::string& key, const Points& points, const language::Scope& variables,
                                   const std::function<void(const std::string&)>& on_use = {}) const;

  io::Value table_;
};

/// Gives the stock that a rule looks at its names: "stock", and the model's own, each after `prefix`.
void define_stock(language::Scope& scope, const models::SeriesRoles& roles, const std::function<models::Expr()>& stock,
                  const std::string& prefix = {});

}  // namespace shoal::studies
