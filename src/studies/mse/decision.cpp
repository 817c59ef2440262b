#include "studies/mse/decision.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace shoal::studies {
namespace {

using models::Expr;

/// The procedure's own come after the study's, and those that are varied are inputs, on which later ones may depend.
language::Scope constants_of_rule(const Procedure& procedure, const Vocabulary& vocabulary,
                                  std::span<const Expr> varied, const std::function<void(const std::string&)>& on_use) {
  language::Scope scope;
  const auto place_of = [&](const std::string& key) {
    return std::ranges::find(procedure.varied, key) - procedure.varied.begin();
  };
  for (const io::Value& entry : procedure.settings["rule"].entries()) {
    if (place_of(entry.key()) < std::ssize(varied))
      language::define(scope, "rule." + entry.key(), varied[place_of(entry.key())]);
  }
  for (const io::Value* table : {&vocabulary.constants, &procedure.settings["constants"]}) {
    for (const io::Value& entry : table->entries()) {
      const bool is_varied = table != &vocabulary.constants && place_of(entry.key()) < std::ssize(varied);
      const Expr stated = constant_value(entry, vocabulary.points, scope, is_varied ? nullptr : on_use);
      language::define(scope, entry.key(), is_varied ? varied[place_of(entry.key())] : stated);
    }
  }
  return scope;
}

/// An index rule takes a share of the stock that the index stands for.
Forecast forecast_from_index(Expr stock, const models::SeriesRoles& roles) {
  return {[stock] { return stock; },
          [stock, is_rate = roles.fishing_is_harvest_rate](const models::Target& target) -> Forecast::Year {
            if (target.kind == models::Target::Kind::kF)
              return {target.value, (is_rate ? target.value : -expm1(-target.value)) * stock};
            return {is_rate ? target.value / stock : -log1p(-min(target.value / stock, 1.0)), target.value};
          }};
}

}  // namespace

Decision::Decision(const Procedure& procedure, const Vocabulary& vocabulary, int year, Forecast forecast,
                   inference::Generator& generator, const std::function<void(const std::string&)>& on_use)
    : first_input_(generator.input_count()) {
  const io::Value& settings = procedure.settings;
  const Expr last_tac = generator.input();
  const Expr index_stock = generator.input();
  std::vector<Expr> varied(procedure.varied.size());
  language::Vector index(settings["index"] ? procedure.index_years : 0);
  for (std::vector<Expr>* inputs : {&varied, &index}) std::ranges::generate(*inputs, [&] { return generator.input(); });
  if (procedure.method == Procedure::Method::kIndex) forecast = forecast_from_index(index_stock, vocabulary.roles);

  language::Scope scope;
  language::define(scope, "year", year);
  language::define(scope, "last_tac", last_tac);
  if (!index.empty()) scope["index"] = [index] { return index; };
  const language::Scope constants = constants_of_rule(procedure, vocabulary, varied, on_use);
  scope.insert(constants.begin(), constants.end());
  const Expr least_tac = settings["min_tac"] ? Level(settings["min_tac"]).value(vocabulary.points, scope, on_use) : 0.0;
  if (forecast.stock) define_stock(scope, vocabulary.roles, forecast.stock);
  if (!on_use) procedure.rule.check_order(vocabulary.points, scope);
  const models::Target target = procedure.rule.target(vocabulary.points, scope, on_use);

  const Forecast::Year expected = forecast.fish ? forecast.fish(target) : Forecast::Year();
  const Expr advice = procedure.rule.gives_catch() ? target.value : expected.caught;
  language::define(scope, "advice", advice);
  if (forecast.fish) language::define(scope, "f", expected.f);
  if (expected.next_stock) define_stock(scope, vocabulary.roles, [&] { return *expected.next_stock; }, "next_");
  const auto condition = [&](const io::Value& setting) {
    if (setting && !setting.is_text()) setting.expected("a condition in quotes, such as \"stock >= 150000\"");
    return setting ? Level(setting).value(vocabulary.points, scope, on_use) : 1.0;
  };
  outputs = {advice, least_tac, condition(settings["limit_when"]), condition(settings["banking"]["when"])};
}

void Decision::fill(const LoopReplicate& replicate, std::span<double> row) const {
  row[first_input_] = replicate.tac;
  row[first_input_ + 1] = replicate.index_stock;
  std::ranges::copy(replicate.index, std::ranges::copy(replicate.constants, row.begin() + first_input_ + 2).out);
}

void set_tac(const Procedure& procedure, int year, bool is_advised, LoopReplicate& replicate) {
  const Advice& advice = replicate.advice;
  double& tac = replicate.tac;
  if (is_advised && !advice.is_defined()) {
    tac *= procedure.fallback;
  } else if (is_advised) {
    // After a closure the limits do not apply, or the TAC could never rise again.
    tac = tac > 0.0 && advice.is_limited != 0.0
              ? std::clamp(advice.caught, (1.0 - procedure.most_fall) * tac, (1.0 + procedure.most_rise) * tac)
              : advice.caught;
  }
  if (is_advised) tac = std::fmax(tac, advice.least_tac);
  const bool transfers = !procedure.transfers.empty() && advice.is_defined() && advice.may_transfer != 0.0;
  const double banked =
      transfers ? tac * procedure.transfers[(year - procedure.advice.first - 1) % procedure.transfers.size()] : 0.0;
  replicate.allowed = tac + std::exchange(replicate.banked, banked) - banked;
  // What cannot be repaid now is still owed.
  replicate.banked += std::min(replicate.allowed, 0.0);
  replicate.allowed = std::max(replicate.allowed, 0.0);
}

}  // namespace shoal::studies
