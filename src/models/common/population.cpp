#include "models/common/population.hpp"

namespace shoal::models {

Population::Population(const Stock& stock)
    : log_n(stock.years, stock.ages),
      log_f(stock.years, stock.ages),
      plain_f(stock.years, stock.ages),
      m(stock.years, stock.ages),
      stock_(stock) {
  for (const int year : stock.years) {
    for (const int age : stock.ages) m(year, age) = stock.natural_mortality(year, age);
  }
}

Expr Population::f(int year, int age) const {
  const std::optional<Expr>& state = log_f(year, age);
  return state ? exp(*state) : plain_f(year, age);
}

Expr Population::log_alive_from(int year, int age, double elapsed) const {
  Expr alive;
  for (const int older : Span{age, stock_.ages.last}) alive += exp(log_alive(year, older, elapsed));
  return log(alive);
}

Expr Population::log_expected(int year, int age, bool plus_group) const {
  if (plus_group && age == stock_.ages.last) return log_alive_from(year - 1, age - 1, 1.0);
  return log_alive(year - 1, age - 1, 1.0);
}

Expr Population::log_catch(int year, int age) const {
  return log_catch_at_age(log_n(year, age), log_f(year, age).value_or(-HUGE_VAL), z(year, age));
}

Expr Population::catch_in_weight(int year, int age, double weight) const {
  return log_f(year, age) ? weight * exp(log_catch(year, age)) : Expr(0.0);
}

Expr Population::ssb(int year) const {
  Expr total;
  for (const int age : stock_.ages) {
    const Expr before_spawning =
        stock_.f_before_spawning(year, age) * f(year, age) + stock_.m_before_spawning(year, age) * m(year, age);
    total += stock_.maturity(year, age) * stock_.stock_weight(year, age) *
             exp(log_survivors(log_n(year, age), before_spawning));
  }
  return total;
}

Expr Population::biomass(int year, double elapsed) const {
  Expr total;
  for (const int age : stock_.ages) total += stock_.stock_weight(year, age) * exp(log_alive(year, age, elapsed));
  return total;
}

Expr Population::yield(int year) const {
  Expr total;
  for (const int age : stock_.ages) total += catch_in_weight(year, age, stock_.catch_weight(year, age));
  return total;
}

Expr Population::weighted_f(int year, Span ages) const {
  Expr fished;
  Expr numbers;
  for (const int age : ages) {
    fished += f(year, age) * exp(log_n(year, age));
    numbers += exp(log_n(year, age));
  }
  return fished / numbers;
}

void Population::free_future(Problem& problem) {
  for (const int year : Span{stock_.first_free_year, stock_.years.last}) {
    for (const int age : stock_.ages) {
      log_n(year, age) = problem.add_state(0.0, year);
      m(year, age) = problem.add_state(stock_.natural_mortality(year, age), year);
      if (log_f(year, age)) log_f(year, age) = problem.add_state(0.0, year);
    }
  }
}

void Population::add_details(Problem& problem, Span fished_years) const {
  for (const int year : stock_.years) {
    for (const int age : stock_.ages) problem.details.push_back({"n", {}, year, age, exp(log_n(year, age))});
  }
  for (const int year : fished_years) {
    for (const int age : stock_.ages) problem.details.push_back({"f", {}, year, age, f(year, age)});
  }
}

}  // namespace shoal::models
