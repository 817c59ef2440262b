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

Expr Population::log_expected(int year, int age) const {
  return survivors_to(age, stock_.ages.last, plus_group, [&](int earlier) { return cohort(year - 1, earlier); })
      .log_value;
}

Expr Population::catch_in_weight(int year, int age, double weight) const {
  return log_f(year, age) ? weight * exp(log_catch(year, age)) : Expr(0.0);
}

Expr Population::ssb(int year) const {
  Expr total;
  for (const int age : stock_.ages) {
    total += cohort(year, age).ssb({stock_.maturity(year, age) * stock_.stock_weight(year, age),
                                    stock_.f_before_spawning(year, age), stock_.m_before_spawning(year, age)});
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

Expr Population::mean_f(int year, Span ages) const {
  Expr total;
  for (const int age : ages) total += f(year, age);
  return total / ages.count();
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
