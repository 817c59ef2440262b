// What a model declares. Likelihood, simulation and residuals are all derived from it, so they cannot disagree.
#pragma once

#include <cmath>
#include <compare>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "inference/density.hpp"
#include "inference/quasi_newton.hpp"
#include "io/age_table.hpp"
#include "models/distributions/distribution.hpp"
#include "models/field.hpp"
#include "models/posterior.hpp"
#include "shoal/table.hpp"
#include "symbolic/expr.hpp"

namespace shoal::models {

using io::Span;

class AdviceModel;
class Point;

/// The age of what has none, such as a biomass index, or the year of what holds in all years.
inline constexpr int kNone = -1;

/// What a parameter is the transform of.
enum class Scale : std::uint8_t { kIdentity, kLog, kAtanh, kLogit };

struct Parameter {
  std::string name;
  std::string label;  ///< in the stock's terms: fleet, ages, years
  Scale scale = Scale::kLog;
  double start = 0.0;
  double second_start = 0.0;  ///< tried if the fit from `start` fails
  inference::Bounds bounds;
  io::Location where;  ///< the setting that called for it

  // A phased fit is a chain of rough fits before the real one.
  int phase = 0;              ///< it is held at its start in this many of them
  std::vector<double> eased;  ///< it is held at these values in the first of them, where the fit is easier

  /// Where the study fixes it at a value that no estimate could have; empty otherwise.
  io::Location fixed_at_extreme;

  // For a problem of fixed effects.
  double information = 0.0;  ///< a guess at the curvature of the objective
  double redraw_sd = 0.0;    ///< a simulation that redraws the processes adds normal noise of this sd
  double prior_slope = 0.0;  ///< of a prior that only pulls one way
};

/// States that are declared and ordered apart from the stock's own, which are part 0.
struct StatePart {
  int number = 0;
  /// No term joins them to other states, so they come after all those in the Hessian, and do not widen its band.
  bool is_separate = false;
};

struct State {
  double start = 0.0;
  int year = 0;               ///< States are ordered by year, then by part, and then as declared.
  double ceiling = HUGE_VAL;  ///< that the search for the mode must stay below
  StatePart part;
};

/// What a fleet's observations are. One of a composition is a whole sample, with a variate for each bin. One of
/// kClassCount is the count in one class of a sample.
enum class DataScale : std::uint8_t { kLog, kAsItIs, kLogit, kComposition, kCount, kClassCount };

/// A process or a fleet.
struct Component {
  std::string name;
  bool is_fleet = false;
  bool is_catch = false;
  DataScale scale = DataScale::kLog;
  bool tracks_stock = true;  ///< false for a fleet that informs only parameters
  /// Its ages are periods of the season. Its share of the stock has no other data, so it cannot be left out.
  bool is_spawning_component = false;
  bool is_tags = false;  ///< its counts are recaptures, by the year and age of release

  [[nodiscard]] bool is_survey() const { return is_fleet && !is_catch && tracks_stock; }
  [[nodiscard]] bool is_count() const { return scale == DataScale::kCount || scale == DataScale::kClassCount; }
  [[nodiscard]] double natural(double value) const { return scale == DataScale::kLog ? std::exp(value) : value; }
};

/// A distribution of models/distributions. Its mean is a variate's `prediction`.
enum class Family : std::uint8_t {
  kNormal,
  kRelativeNormal,    ///< `sd` is a CV
  kCensoredNormal,    ///< within `half_width`
  kPoisson,           ///< `sd` is not used
  kNegativeBinomial,  ///< `sd` is the CV of the Poisson's mean
  kGamma,             ///< `sd` is a CV
  kBeta,              ///< `sd` is as a share of the most it can be, sqrt(mean (1 - mean))
  kBinomial,          ///< out of `trials`; `sd` is not used
  /// One class of a sample of `trials`, whose variates are consecutive. Its `regression` has each earlier class with a
  /// coefficient of 1. `sd` is 1 / sqrt(precision) for a Dirichlet-multinomial, and 0 for a multinomial.
  kSampleClass,
};

/// One random quantity, given all that were declared before it. A normal one may depend on earlier ones:
///
///   error = value - prediction = sum of coefficient * earlier error + sd * z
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
  Family family = Family::kNormal;
  double half_width = 0.0;
  double trials = 0.0;
  int step = 0;                  ///< added to `age`, it tells the random numbers of a year's variates apart
  Expr unexplained = 1.0;        ///< `sd` over the sd of the whole error
  bool is_placed_yearly = true;  ///< see distributions::CensoredNormal
  /// A normal observation whose sd moves with the states, so that what earlier data say of it is not normal.
  bool is_skewed = false;
  Expr later_classes;  ///< of a sample: the sum of their predictions

  [[nodiscard]] bool is_normal() const { return family <= Family::kCensoredNormal; }
  /// Whether its one-step-ahead residual comes from a forecast that is made before it is seen.
  [[nodiscard]] bool is_forecast() const { return observation != kNone && (!is_normal() || is_skewed); }
  /// The last class of a sample has whatever the others leave.
  [[nodiscard]] bool is_determined() const { return family == Family::kSampleClass && later_classes.is(0.0); }
  [[nodiscard]] Expr error() const {
    return family == Family::kRelativeNormal ? value / prediction - 1.0 : value - prediction;
  }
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
  int row = 0;  ///< within its year, for a fleet that has several at one age
};

/// A series that is reported with its uncertainty.
struct Quantity {
  std::string name;
  int year = 0;  ///< kNone for a single number, such as MSY
  Expr log_value;
  int needs = kNone;  ///< a fleet without whose data in `data_year` a shortened fit does not report it
  int data_year = 0;  ///< a fit that ends before this year does not report it
  /// Of `log_value` given the parameters, if it is a conditional estimate such as a mean of residuals.
  Expr own_variance;
  /// Its unit changes from fit to fit, so it is compared with another fit's or a truth only at the same mean level.
  bool is_relative = false;
};

/// A mean of F over some ages.
struct MeanF {
  Span ages;
  bool is_weighted = false;  ///< by numbers
};

/// The series that studies look for, each by the name that this model gives it. Empty for one that it lacks.
struct SeriesRoles {
  std::string stock = "ssb";
  std::string rule_stock = "ssb";  ///< the measure of the stock that a harvest rule looks at
  std::string fishing = "fbar";
  std::string yield = "catch";
  std::string unfished_stock = "B0";
  /// `fishing` is the catch over the stock, and not an instantaneous rate.
  bool fishing_is_harvest_rate = false;
  MeanF mean_f;  ///< what `fishing` is the mean of; without ages for a model that has none
  int recruitment_age = kNone;

  [[nodiscard]] double harvest_rate(double f) const { return fishing_is_harvest_rate ? f : -std::expm1(-f); }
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
  int row = 0;  ///< as in Observation
  auto operator<=>(const MeasurementKey&) const = default;
};
using Measurements = std::map<MeasurementKey, Expr>;

struct EncodedData {
  std::vector<Expr> data;
  /// Empty if all observations can be used. Otherwise 1 or 0 for each, as when a log is wanted of a value that is not
  /// always positive.
  std::vector<Expr> usable;
};

/// A warning that is given if its expression is above 0 at the estimates.
struct Caution {
  Expr excess;
  std::string text;
  bool may_stop_fit = false;  ///< so it is given for a fit that has failed, too
};

struct Problem {
  std::unique_ptr<symbolic::Graph> graph = std::make_unique<symbolic::Graph>();
  std::vector<Parameter> parameters;
  std::vector<State> states;
  std::vector<double> data;
  std::vector<Component> components;
  std::vector<Variate> variates;
  std::vector<Observation> observations;  ///< in order of year, if there are states
  /// Their readings are data, but no observations: they always count in full, and have no residuals.
  std::vector<Field> fields;
  std::vector<Quantity> quantities;
  SeriesRoles roles;
  std::vector<Detail> details;
  /// Those whose percentiles over normal draws of the parameters are shown too. They must not depend on states.
  std::vector<Detail> percentiles;
  std::vector<Expr> penalties;  ///< negative log priors, which a simulation ignores
  /// Added to the penalties only for sampling: the negative log Jacobians of priors that are stated on another scale
  /// than their parameter's.
  std::vector<Expr> prior_jacobians;
  /// Settings that weigh parts of the objective without showing in `penalties`, such as the sd of a walk whose steps
  /// are declared in units of it. Objectives can be compared only if these are the same.
  std::vector<double> weightings;

  std::vector<Caution> cautions;
  std::shared_ptr<const AdviceModel> advice;  ///< null for a model that gives none
  std::optional<Posterior> posterior;         ///< of a model that is sampled, and not fitted by maximum likelihood
  /// Result tables of the model's own, at the estimates. May be empty.
  std::function<std::vector<Table>(Point&)> own_tables;

  /// A problem of fixed effects only has nothing to integrate out, and its sds and some other parameters are at their
  /// conditional estimates. Its likelihood is `fleet_terms`, by component, and its states are only the results of
  /// `products`.
  bool fixed_effects_only = false;
  std::vector<std::pair<int, Expr>> fleet_terms;
  std::vector<inference::MatrixProduct> products;
  std::vector<Expr> repeated;     ///< like parts of `fleet_terms`, to be run as loops: see inference::Density
  std::vector<Expr> residuals;    ///< for standard errors by least squares: see inference::Density
  int last_year = kNone;          ///< that the model runs through; a peel of such a problem ends there
  std::vector<Expr> conditional;  ///< estimates in predictions, which a simulation holds still

  /// As in JABBA, a peel keeps the catches, which drive the model, and drops all indices after one year. So it is a
  /// hindcast too.
  bool peels_keep_catches = false;

  /// Half the width of a 95% interval, in standard errors, as the model's usual software has it.
  double interval_sds = 2.0;

  /// They are only guesses. So the phased fit is tried before the direct one, and scattered starts if both fail.
  bool has_rough_starts = false;
  /// How many starts a fit should try. A model whose likelihood has several optima asks for more than one.
  int usual_starts = 1;
  /// As many for the fit to the real data, where a few more are worth their cost as a check.
  int main_starts = 1;

  // These two may refer to the model, which must outlive the problem.
  /// The measurements that a value for each variate amounts to.
  std::function<Measurements(const Problem&, std::span<const Expr>)> measure;
  /// The data that measurements amount to. Refuses if one that it needs is absent.
  std::function<EncodedData(const Problem&, const Measurements&)> encode;

  Expr add_parameter(Parameter parameter);
  /// Names it `kind`_N, after the others of its kind.
  Expr add_numbered(const std::string& kind, Parameter parameter);
  /// A parameter of the posterior, whose chains start within about `start_sd` of `start`.
  Expr add_coordinate(double start, double start_sd);
  Expr add_state(double start, int year, StatePart part = {});
  Expr add_datum(double value);
  int add_component(Component component);
  /// `matrix` [row][inner] times each of `columns`, as [column][row].
  std::vector<std::vector<Expr>> multiply(std::vector<double> matrix, const std::vector<std::vector<Expr>>& columns);
  /// For `fleet_terms`: 1, or 0 in a fit that leaves this observation out.
  [[nodiscard]] Expr is_on(int observation) const { return graph->leaf(symbolic::Space::kSwitch, observation); }
  void add_quantity(std::string name, int year, Expr log_value, int needs = kNone);

  [[nodiscard]] distributions::NegativeLogDensity density(const Variate& variate) const;
  /// Of all the classes of the sample that starts at this variate. It equals the sum of theirs, and costs less.
  [[nodiscard]] distributions::NegativeLogDensity sample_density(std::size_t first) const;
  /// With mean 0 and variance 1. For a normal variate, it is z.
  [[nodiscard]] Expr residual(const Variate& variate) const;
  /// The cell's real value, on the scale that it is fitted on.
  [[nodiscard]] double observed(const Observation& cell) const { return data[cell.value.node().index]; }

  [[nodiscard]] std::vector<double> state_starts() const;
  [[nodiscard]] int estimated_parameter_count() const;
  [[nodiscard]] std::int64_t observed_count() const;
};

/// The position of a series' year, or with kNone of a single number.
std::optional<int> find_quantity(std::span<const Quantity> quantities, const std::string& name, int year);

/// Scales each relative series in `logs` to the mean of `reference`, over the years in which both are finite.
void match_levels(std::span<const Quantity> quantities, std::span<const double> reference, std::span<double> logs);

/// Refuses, at `where`, if the measurements lack this one.
Expr require_measurement(const Measurements& measurements, const MeasurementKey& key, const io::Location& where);

}  // namespace shoal::models
