// What a model declares. Likelihood, simulation and residuals are all derived from it, so they cannot disagree.
#pragma once

#include <cmath>
#include <compare>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "inference/quasi_newton.hpp"
#include "io/age_table.hpp"
#include "symbolic/expr.hpp"

namespace shoal::models {

using io::Span;
using symbolic::Expr;

/// The age of what has none, such as a biomass index, or the year of what holds in all years.
inline constexpr int kNone = -1;

/// What a parameter is the transform of.
enum class Scale : std::uint8_t { kIdentity, kLog, kAtanh };

struct Parameter {
  std::string name;
  std::string label;  ///< in the stock's terms: fleet, ages, years
  Scale scale = Scale::kLog;
  double start = 0.0;
  double second_start = 0.0;  ///< tried if the fit from `start` fails
  inference::Bounds bounds;
  io::Location where;  ///< the setting that called for it
};

struct State {
  double start = 0.0;
  int year = 0;  ///< States are ordered by year, and within one as declared.
};

/// A process or a fleet.
struct Component {
  std::string name;
  bool is_fleet = false;
  bool is_catch = false;
  bool log_scale = true;  ///< whether its observations are logs

  [[nodiscard]] double natural(double value) const { return log_scale ? std::exp(value) : value; }
};

/// One random quantity, given all that were declared before it:
///
///   value = prediction + sum of coefficient * (earlier value - its prediction) + sd * z
///
/// z is standard normal or, with probability `t3_fraction`, Student's t with 3 degrees of freedom. Any correlated
/// vector can be written so: the z are its residuals whitened by the lower Cholesky factor.
struct Variate {
  Expr value;  ///< for a process, a state
  Expr prediction;
  Expr sd;
  std::vector<std::pair<int, Expr>> regression;  ///< (earlier variate, coefficient)
  double t3_fraction = 0.0;
  int component = 0;
  int year = 0;
  int age = kNone;
  int observation = kNone;  ///< for a fleet: the one whose place it takes
};

/// One cell of a fleet's data, on the scale of its component.
struct Observation {
  int component = 0;
  int year = 0;
  int age = kNone;
  /// A datum; or, if it is missing, a state if it must be integrated out, and otherwise a plain NaN.
  Expr value;
  Expr prediction;
  bool missing = false;
};

/// A series that is reported with its uncertainty.
struct Quantity {
  std::string name;
  int year = 0;
  Expr log_value;
  int needs = kNone;  ///< a fleet without whose data in `data_year` a shortened fit does not report it
  int data_year = 0;  ///< a fit that ends before this year does not report it
};

/// A value that is shown without uncertainty, such as F at age.
struct Detail {
  std::string name;
  std::string fleet;
  int year = kNone;
  int age = kNone;
  Expr value;
};

/// Data as they would be written in a file, whichever model reads them.
struct MeasurementKey {
  std::string fleet;
  int year = 0;
  int age = kNone;
  auto operator<=>(const MeasurementKey&) const = default;
};
using Measurements = std::map<MeasurementKey, Expr>;

struct Problem {
  std::unique_ptr<symbolic::Graph> graph = std::make_unique<symbolic::Graph>();
  std::vector<Parameter> parameters;
  std::vector<State> states;
  std::vector<double> data;
  std::vector<Component> components;
  std::vector<Variate> variates;
  std::vector<Observation> observations;
  std::vector<Quantity> quantities;
  std::vector<Detail> details;

  /// The measurements that a value for each variate amounts to.
  std::function<Measurements(const Problem&, std::span<const Expr>)> measure;
  /// The data that measurements amount to. Refuses if one that it needs is absent.
  std::function<std::vector<Expr>(const Problem&, const Measurements&)> encode;

  Expr add_parameter(Parameter parameter);
  Expr add_state(double start, int year);
  Expr add_datum(double value);
  int add_component(Component component);
  void add_quantity(std::string name, int year, Expr log_value, int needs = kNone);

  /// The mean of a variate given the earlier ones, and its whitened residual z.
  [[nodiscard]] Expr conditional_mean(const Variate& variate) const;
  [[nodiscard]] Expr residual(const Variate& variate) const;

  [[nodiscard]] std::vector<double> state_starts() const;
  [[nodiscard]] int estimated_parameter_count() const;
  [[nodiscard]] std::int64_t observed_count() const;
};

/// Refuses, at `where`, if the measurements lack this one.
Expr require_measurement(const Measurements& measurements, const MeasurementKey& key, const io::Location& where);

}  // namespace shoal::models
