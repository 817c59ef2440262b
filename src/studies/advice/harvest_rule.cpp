#include "studies/advice/harvest_rule.hpp"

#include <utility>

namespace shoal::studies {

using models::Expr;

HarvestRule::HarvestRule(io::Value table) : table_(std::move(table)) {
  table_.allow(gives_catch() ? std::vector<std::string>{"catch"}
                             : std::vector<std::string>{"f", "lower", "upper", "catch"});
  if (!gives_catch()) static_cast<void>(table_.require("f"));
  if (table_["lower"]) static_cast<void>(table_.require("upper"));
  for (const io::Value& entry : table_.entries()) static_cast<void>(Level(entry));
}

Expr HarvestRule::level(const std::string& key, const Points& points, const language::Scope& variables,
                        const std::function<void(const std::string&)>& on_use) const {
  if (const auto varied = variables.find("rule." + key); varied != variables.end()) return varied->second()[0];
  return table_[key] ? Level(table_[key]).value(points, variables, on_use) : 0.0;
}

models::Target HarvestRule::target(const Points& points, const language::Scope& variables,
                                   const std::function<void(const std::string&)>& on_use) const {
  const auto of = [&](const char* key) { return level(key, points, variables, on_use); };
  if (gives_catch()) return {models::Target::Kind::kCatch, max(of("catch"), 0.0)};
  Expr f = max(of("f"), 0.0);
  if (table_["upper"]) {
    const Expr lower = of("lower");
    f *= min(max((variables.at("stock")()[0] - lower) / max(of("upper") - lower, 1e-100), 0.0), 1.0);
  }
  return {models::Target::Kind::kF, f};
}

void HarvestRule::check_order(const Points& points, const language::Scope& variables) const {
  if (!table_["upper"]) return;
  const Expr width = level("upper", points, variables) - level("lower", points, variables);
  if (width.is_number() && width.number() <= 0.0) table_["upper"].expected("above 'lower'");
}

void define_stock(language::Scope& scope, const models::SeriesRoles& roles, const std::function<Expr()>& stock,
                  const std::string& prefix) {
  scope[prefix + "stock"] = scope[prefix + roles.rule_stock] = [stock] { return language::Vector{stock()}; };
}

}  // namespace shoal::studies
