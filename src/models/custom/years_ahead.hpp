// A custom model's years to come, each as a function of the year before.
//
// The equations are run over more years. In one such year, a cell of an earlier year is *carried* in, a state is drawn
// from its density, the control is a multiple of its recent values, and all that has no year comes from the fit.
#pragma once

#include <algorithm>
#include <compare>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "models/custom/declaration.hpp"

namespace shoal::models::custom {

/// The last year in which the fishery's data, or else the model, have a catch.
int last_catch_year(const Setup& setup);

class YearsAhead {
 public:
  // The spaces of the leaves.
  static constexpr symbolic::Space kSource = symbolic::Space::kParameter;
  static constexpr symbolic::Space kCarried = symbolic::Space::kDatum;
  static constexpr symbolic::Space kNoise = symbolic::Space::kState;
  static constexpr symbolic::Space kMultiple = symbolic::Space::kSwitch;  ///< of the control

  struct Noise {
    std::string series;
    int index = 0;
    bool is_process = false;
    double t3_fraction = 0.0;
  };

  struct Sampled {
    std::string fleet;
    bool is_log = false;
    int row = 0;
    /// For a plain normal one, `value` is its error over its sd. A class's `regression` is left to the caller.
    Variate variate;
  };

  struct Year {
    Expr stock, fishing, caught;
    std::vector<std::pair<std::string, Expr>> series;
    Vector next;  ///< what is carried into the next year
    std::vector<Sampled> observations;
    Measurements drivers;  ///< the control, if it is a table
    /// Whether they are in proportion to the control.
    bool is_fishing_linear = false;
    bool is_catch_linear = false;
  };

  /// Tables by year and the control go on at their means over `averaged_years`, whose last is the last with a catch.
  YearsAhead(std::shared_ptr<Fitted> fitted, Span averaged_years);

  /// Refuses equations that cannot go on, as when they need a parameter of that year.
  const Year& year(int which);
  /// One in which no lag reaches back to the fit.
  [[nodiscard]] int settled_year() const { return averaged_years_.last + kLongestLag + 1; }

  /// False if years are joined by nothing but correlated errors.
  [[nodiscard]] bool carries_cells() const { return !std::ranges::all_of(carried_, &Carried::is_error); }
  /// Whether a source is only in sds and correlations.
  [[nodiscard]] bool is_spread(int source) const { return spreads_.contains(source); }

  symbolic::Graph graph;
  Vector sources;  ///< expressions of the fit. Later years may add to them, and to the noises
  Vector first;    ///< what is carried into the first year, as expressions of the fit
  std::vector<Noise> noises;
  Expr largest_stock;  ///< of the fit

 private:
  static constexpr int kLongestLag = 30;

  /// A cell, or with `is_error` its density's error over its sd. Its index has the lag in place of the year.
  struct Carried {
    std::string array;
    Index index;
    bool is_error = false;
    auto operator<=>(const Carried&) const = default;
  };

  Year build(int which);
  void observe(Year& year);
  void carry_on(Year& year);
  void find_spreads(const Year& year);
  std::optional<Expr> replace(Array& array, const Index& index, const Syntax& at);
  Expr from_fit(const Array& array, const Index& index, const Syntax& at);
  Expr source(Expr fitted);
  Expr parameter(const Array& array, const Index& index, const Syntax& at);
  Expr control(const Array& array, const Index& index, const Syntax& at);
  Expr carried(const Array& array, const Index& index, bool is_error, const Syntax& at);
  Expr draw(Array& array, const Index& index, const Syntax& at);
  Expr error(const Joint& joint, std::size_t place);
  Expr fitted_error(const std::string& array, const Index& index);

  std::shared_ptr<Fitted> fitted_;
  Span averaged_years_;
  std::unique_ptr<Interpreter> model_;
  std::unique_ptr<Densities> densities_;
  std::multimap<int, const Joint*> observed_joints_;  // By year.
  std::map<int, Year> years_;
  std::vector<Carried> carried_;
  bool is_discovering_ = true;  // What is carried may still grow.
  std::map<symbolic::NodeId, Expr> source_leaves_;
  std::map<std::pair<std::string, Index>, int> noise_numbers_;
  std::set<int> spreads_;

  // Of the year that is being built.
  int year_ = 0;
  std::map<std::pair<const Array*, Index>, Expr> draws_, errors_;
  std::set<std::pair<const Array*, Index>> waiting_;  // States whose densities are being worked out.
  int depth_ = 0;                                     // Of their statements.
  Vector centres_, widths_;
};

}  // namespace shoal::models::custom
