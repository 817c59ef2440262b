#include "models/common/stock_account.hpp"

#include "models/common/plausibility.hpp"

namespace shoal::models {

void account_for_stock(const Stock& stock, const StockUse& use, io::Inputs& inputs) {
  for (const Fleet& fleet : stock.fleets) {
    inputs.use(fleet.values, "'" + fleet.name + "'",
               [&](int year, int age) { return use.why_skipped(fleet, year, age); });
  }
  const auto unless_fished = [&](int, int age) {
    return use.fished_ages.contains(age) ? "" : "these ages are not fished";
  };
  const auto unless_mature = [&](int year, int age) {
    return stock.maturity(year, age) > 0.0 ? "" : "no fish of these ages are mature";
  };
  inputs.use(stock.stock_weight, "stock weight");
  inputs.use(stock.maturity, "maturity", [&](int year, int age) {
    return stock.stock_weight(year, age) > 0.0 ? "" : "the stock weight is 0 there";
  });
  inputs.use(stock.natural_mortality, "natural mortality");
  inputs.use(stock.m_before_spawning, "the share of M before spawning", unless_mature);
  inputs.use(stock.f_before_spawning, "the share of F before spawning", [&](int year, int age) {
    return use.fished_ages.contains(age) ? unless_mature(year, age) : unless_fished(year, age);
  });
  inputs.use(stock.catch_weight, "catch weight", unless_fished);
  for (const AgeTable* table : {&stock.landing_weight, &stock.landed_fraction}) {
    inputs.use(*table, "the landed part of the catch", [&](int, int) {
      return use.fits_landings ? "" : "they do not enter the fit, and advice takes only their recent means";
    });
  }
  warn_of_implausible_stock(stock, use.fished_ages, inputs);
}

std::string why_not_positive(double value) {
  return value > 0.0 ? "" : "they are zero or negative, and so count as missing";
}

}  // namespace shoal::models
