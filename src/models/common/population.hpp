#pragma once

#include <optional>

#include "models/common/cohort.hpp"
#include "models/common/stock.hpp"
#include "models/problem.hpp"

namespace shoal::models {

/// Numbers and fishing mortality by year and age, and what follows from them, whichever model supplies the two.
class Population {
 public:
  /// `stock` must outlive this.
  explicit Population(const Stock& stock);

  bool plus_group = true;               ///< false if fish leave the stock after the oldest age
  io::Grid<Expr> log_n;                 ///< on 1 January
  io::Grid<std::optional<Expr>> log_f;  ///< none where there is no fishing
  io::Grid<Expr> plain_f;               ///< in place of that, for a model whose F can be 0
  io::Grid<Expr> m;                     ///< the stock's, unless the model estimates it

  [[nodiscard]] const Stock& stock() const { return stock_; }

  [[nodiscard]] Expr f(int year, int age) const;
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
  /// The age must be fished.
  [[nodiscard]] Expr log_catch(int year, int age) const { return cohort(year, age).caught().log_value; }
  /// Zero at an age that is not fished.
  [[nodiscard]] Expr catch_in_weight(int year, int age, double weight) const;

  [[nodiscard]] Expr ssb(int year) const;
  [[nodiscard]] Expr biomass(int year, double elapsed = 0.0) const;
  [[nodiscard]] Expr yield(int year) const;

  [[nodiscard]] Expr mean_f(int year, Span ages) const;
  /// The same weighted by numbers.
  [[nodiscard]] Expr weighted_f(int year, Span ages) const;

  /// Makes N, F and M new states from the stock's first free year on, for an operating model to set.
  void free_future(Problem& problem);

  /// Adds N and F at age to the problem's details.
  void add_details(Problem& problem, Span fished_years) const;

 private:
  const Stock& stock_;
};

}  // namespace shoal::models
