#include "models/common/population.hpp"

#include "models/common/longer_stock.hpp"

namespace shoal::models {

namespace {

io::Grid<Expr> as_expressions(const AgeTable& table) {
  io::Grid<Expr> grid(table.years(), table.ages());
  for (const int year : table.years().or_one()) {
    for (const int age : table.ages().or_one()) grid(year, age) = table(year, age);
  }
  return grid;
}

}  // namespace

Population::Population(const Stock& stock)
    : log_n(stock.years, stock.ages),
      m(as_expressions(stock.natural_mortality)),
      stock_weight(as_expressions(stock.stock_weight)),
      maturity(as_expressions(stock.maturity)),
      stock_(stock) {
  for (int fleet = 0; fleet < stock.catch_fleet_count(); ++fleet) {
    fisheries.push_back({{stock.years, stock.ages},
                         {stock.years, stock.ages},
                         as_expressions(stock.table(kCatchWeight.of_fleet(fleet)))});
  }
}

std::vector<BiologyTable> Population::weight_tables() const {
  std::vector<BiologyTable> kinds{kStockWeight, kMaturity};
  for (int fleet = 0; fleet < std::ssize(fisheries); ++fleet) kinds.push_back(kCatchWeight.of_fleet(fleet));
  return kinds;
}

Expr Population::Fishery::f(int year, int age) const {
  const std::optional<Expr>& state = log_f(year, age);
  return state ? exp(*state) : plain_f(year, age);
}

Expr Population::f(int year, int age) const {
  Expr total;
  for (const Fishery& fishery : fisheries) total += fishery.f(year, age);
  return total;
}

std::vector<Expr> Population::fishing(int year) const {
  std::vector<Expr> all;
  for (const Fishery& fishery : fisheries) {
    for (const int age : stock_.ages) all.push_back(fishery.f(year, age));
  }
  return all;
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

Expr Population::catch_in_weight(int year, int age, int fleet, Expr weight) const {
  return fisheries[fleet].log_f(year, age) ? weight * exp(log_catch(year, age, fleet)) : Expr(0.0);
}

Expr Population::ssb(int year) const {
  Expr total;
  for (const int age : stock_.ages) {
    Cohort<Expr, LogNumbers> spawners{{log_n(year, age)}, 0.0, m(year, age)};
    for (int fleet = 0; fleet < std::ssize(fisheries); ++fleet)
      spawners.f += stock_.table(kFBeforeSpawning.of_fleet(fleet))(year, age) * fisheries[fleet].f(year, age);
    total += spawners.ssb({maturity(year, age) * stock_weight(year, age), 1.0, stock_.m_before_spawning(year, age)});
  }
  return total;
}

Expr Population::biomass(int year, double elapsed) const {
  Expr total;
  for (const int age : stock_.ages) total += stock_weight(year, age) * exp(log_alive(year, age, elapsed));
  return total;
}

Expr Population::yield(int year) const {
  Expr total;
  for (int fleet = 0; fleet < std::ssize(fisheries); ++fleet) total += yield(year, fleet);
  return total;
}

Expr Population::yield(int year, int fleet) const {
  Expr total;
  for (const int age : stock_.ages)
    total += catch_in_weight(year, age, fleet, fisheries[fleet].catch_weight(year, age));
  return total;
}

Expr Population::mean_f(int year, Span ages, int fleet) const {
  Expr total;
  for (const int age : ages) total += fisheries[fleet].f(year, age);
  return total / ages.count();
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
      m(year, age) = problem.add_state(mean_over(stock_.natural_mortality, {year, year}, age), year);
      for (const BiologyTable& kind : weight_tables()) {
        if (!table(kind).years().contains(year) || table(kind)(year, age).is_number()) continue;
        table(kind)(year, age) = problem.add_state(mean_over(stock_.table(kind), {year, year}, age), year);
      }
      for (Fishery& fishery : fisheries) {
        if (fishery.log_f(year, age)) fishery.log_f(year, age) = problem.add_state(0.0, year);
      }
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
  for (std::size_t fleet = 0; fisheries.size() > 1 && fleet < fisheries.size(); ++fleet) {
    for (const int year : fished_years) {
      for (const int age : stock_.ages)
        problem.details.push_back({"fleet_f", stock_.fleets[fleet].name, year, age, fisheries[fleet].f(year, age)});
    }
  }
}

}  // namespace shoal::models
