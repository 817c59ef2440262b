#pragma once

#include <optional>
#include <type_traits>
#include <vector>

#include "models/common/cohort.hpp"
#include "models/common/stock.hpp"
#include "models/problem.hpp"

namespace shoal::models {

/// Numbers and fishing mortality by year and age, and what follows from them, whichever model supplies the two.
class Population {
  template <class Self>
  static std::conditional_t<std::is_const_v<Self>, const io::Grid<Expr>&, io::Grid<Expr>&> table_in(
      Self& self, const BiologyTable& kind) {
    if (kind.is_of_catch) return self.fisheries[kind.fleet].catch_weight;
    if (kind.values == kStockWeight.values) return self.stock_weight;
    return kind.values == kMaturity.values ? self.maturity : self.m;
  }

 public:
  /// `stock` must outlive this.
  explicit Population(const Stock& stock);

  /// Of one catch fleet.
  struct Fishery {
    io::Grid<std::optional<Expr>> log_f;  ///< none where there is no fishing
    io::Grid<Expr> plain_f;               ///< in place of that, for a model whose F can be 0
    io::Grid<Expr> catch_weight;

    [[nodiscard]] Expr f(int year, int age) const;
  };

  bool plus_group = true;  ///< false if fish leave the stock after the oldest age
  io::Grid<Expr> log_n;    ///< on 1 January
  std::vector<Fishery> fisheries;
  /// The stock's tables, unless the model estimates them. So are the catch weights.
  io::Grid<Expr> m, stock_weight, maturity;
  /// By year and spawning component from the second on, the log of its SSB over the first's. Empty if there are none.
  io::Grid<Expr> log_component_ratios;

  [[nodiscard]] const Stock& stock() const { return stock_; }

  /// One of the four tables that a model may estimate.
  [[nodiscard]] const io::Grid<Expr>& table(const BiologyTable& kind) const { return table_in(*this, kind); }
  [[nodiscard]] io::Grid<Expr>& table(const BiologyTable& kind) { return table_in(*this, kind); }
  /// The tables of weights and maturity among those.
  [[nodiscard]] std::vector<BiologyTable> weight_tables() const;

  /// Of all fleets.
  [[nodiscard]] Expr f(int year, int age) const;
  /// By catch fleet, and then by age.
  [[nodiscard]] std::vector<Expr> fishing(int year) const;
  [[nodiscard]] Expr z(int year, int age) const { return f(year, age) + m(year, age); }
  [[nodiscard]] Cohort<Expr, LogNumbers> cohort(int year, int age) const {
    return {{log_n(year, age)}, f(year, age), m(year, age)};
  }
  [[nodiscard]] Expr log_alive(int year, int age, double elapsed) const {
    return cohort(year, age).alive(elapsed).log_value;
  }
  /// The same for an age and all older ones.
  [[nodiscard]] Expr log_alive_from(int year, int age, double elapsed) const;
  /// What is left of last year's fish to make up an age above the youngest.
  [[nodiscard]] Expr log_expected(int year, int age) const;
  /// The fleet must fish the age.
  [[nodiscard]] Expr log_catch(int year, int age, int fleet = 0) const {
    return cohort(year, age).caught_by(fisheries[fleet].f(year, age)).log_value;
  }
  /// Zero at an age that the fleet does not fish.
  [[nodiscard]] Expr catch_in_weight(int year, int age, int fleet, Expr weight) const;

  [[nodiscard]] Expr ssb(int year) const;
  [[nodiscard]] Expr biomass(int year, double elapsed = 0.0) const;
  [[nodiscard]] Expr yield(int year) const;
  [[nodiscard]] Expr yield(int year, int fleet) const;

  [[nodiscard]] Expr mean_f(int year, Span ages) const;
  [[nodiscard]] Expr mean_f(int year, Span ages, int fleet) const;
  /// The same weighted by numbers.
  [[nodiscard]] Expr weighted_f(int year, Span ages) const;

  /// Makes N, F, M and any estimated weights new states from the stock's first free year on, for an operating model to
  /// set.
  void free_future(Problem& problem);

  /// Adds N and F at age, in all and by fleet, to the problem's details.
  void add_details(Problem& problem, Span fished_years) const;

 private:
  const Stock& stock_;
};

}  // namespace shoal::models
