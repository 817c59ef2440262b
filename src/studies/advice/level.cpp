#include "studies/advice/level.hpp"

#include <cmath>
#include <optional>
#include <string_view>
#include <utility>

#include "io/text.hpp"

namespace shoal::studies {

Level::Level(io::Value setting) : setting_(std::move(setting)) {
  if (!setting_.is_text()) static_cast<void>(setting_.number(0.0, 1e300));
  if (setting_.is_text() && io::trim(setting_.text()).empty()) setting_.expected("a number or an expression");
}

/// A point of the study's own may have any name, even one that is no expression. It can stand alone or after a factor.
models::Expr Level::evaluate(const language::Scope& scope) const {
  const std::string_view text = setting_.is_text() ? setting_.text() : std::string_view();
  const std::size_t times = text.find('*');
  const bool is_alone = times == std::string_view::npos;
  const std::optional<double> factor = is_alone ? 1.0 : io::parse_number(io::trim(text.substr(0, times)));
  const auto named = factor ? scope.find(io::trim(is_alone ? text : text.substr(times + 1))) : scope.end();
  const language::Vector values = named == scope.end() ? language::Vector() : named->second();
  return factor && values.size() == 1 ? *factor * values[0] : language::Formula(setting_).value(scope);
}

models::Expr Level::value(const Points& points, language::Scope variables,
                          const std::function<void(const std::string&)>& on_use) const {
  for (const models::ReferencePoint& point : points) {
    variables.try_emplace(point.name, [&] {
      if (std::isnan(point.value)) {
        refuse(setting_.where(), "{} has no value for this stock ({}). Give a number, or another reference point.",
               point.name, point.outcome);
      }
      if (on_use) on_use(point.name);
      return language::Vector{point.value};
    });
  }
  return evaluate(variables);
}

double Level::among(const Points& points, const language::Scope& constants) const {
  const double found = value(points, constants).number();
  if (found < 0.0 || !std::isfinite(found)) setting_.expected("a finite level of 0 or more");
  return found;
}

double Level::or_missing(const Points& points) const {
  language::Scope scope;
  for (const models::ReferencePoint& point : setting_.is_text() ? points : Points())
    language::define(scope, point.name, point.value);
  return evaluate(scope).number();
}

models::Expr constant_value(const io::Value& entry, const Points& points, const language::Scope& earlier,
                            const std::function<void(const std::string&)>& on_use) {
  if (io::is_among(entry.key(), "year last_tac index advice f fbar catch tac stock ssb biomass exploitable_biomass") ||
      entry.key().starts_with("next_")) {
    refuse(entry.where(), "'{}' names a variable of rules or metrics. Give this constant another name.", entry.key());
  }
  return entry.is_text() ? Level(entry).value(points, earlier, on_use) : entry.number();
}

language::Scope constants_of(const io::Value& table, const Points& points) {
  language::Scope scope;
  for (const io::Value& entry : table.entries())
    language::define(scope, entry.key(), constant_value(entry, points, scope));
  return scope;
}

}  // namespace shoal::studies
