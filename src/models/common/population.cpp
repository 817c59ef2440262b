#include "models/common/population.hpp"

namespace shoal::models {

Expr Population::f(int year, int age) const {
  const std::optional<Expr>& state = log_f(year, age);
  return state ? exp(*state) : Expr(0.0);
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
    const Expr before_spawning = stock_.f_before_spawning(year, age) * f(year, age) +
                                 stock_.m_before_spawning(year, age) * stock_.natural_mortality(year, age);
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

void Population::add_details(Problem& problem, Span fished_years) const {
  for (const int year : stock_.years) {
    for (const int age : stock_.ages) problem.details.push_back({"n", {}, year, age, exp(log_n(year, age))});
  }
  for (const int year : fished_years) {
    for (const int age : stock_.ages) problem.details.push_back({"f", {}, year, age, f(year, age)});
  }
}

}  // namespace shoal::models
