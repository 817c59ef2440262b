// What a fitted model says beyond its data: reference points, and years to come. Projections and closed loops know a
// model only through these.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "io/inputs.hpp"
#include "models/fleet_targets.hpp"
#include "models/future_context.hpp"
#include "models/future_data.hpp"
#include "models/problem.hpp"

namespace shoal::models {

struct Target {
  enum class Kind : std::uint8_t {
    kEffort,  ///< fishing mortality as a multiple of the status quo
    kF,
    kCatch,
    kLandings,
    kNextStock,
  };
  Kind kind = Kind::kEffort;
  Expr value = 1.0;
  /// The division of fishing that results carries on into later years.
  std::vector<FleetTarget> fleets;
};

/// One year of one replicate.
struct FishedYear {
  Expr effort, stock, f, caught, landings, next_stock;
  /// Further series to show, after the stock, F and the catch.
  std::vector<std::pair<std::string, Expr>> series;
  /// By age, if the model has ages.
  std::vector<Expr> numbers, fishing, natural_mortality, catch_numbers;
  std::vector<Expr> fleet_fishing;  ///< by catch fleet and age
  Expr misses_fleet_target;         ///< 1 or 0
  /// Whatever else the model needs in order to observe the year.
  std::vector<Expr> seen;
  std::vector<Expr> next_state;
};

/// A comparison of a survey with a projection, which calls for a review if it fails.
struct Trigger {
  std::string name;
  double observed = 0.0;
  std::optional<Expr> expected;  ///< without one, it is met if `observed` is above 0
};

/// What a reader should know of a future's assumptions, judged at the estimates.
struct FutureReview {
  std::string recruitment;  ///< in words
  std::vector<std::string> warnings;
  /// If recruits do not depend on the stock, the range of the stock that produced them.
  double lowest_stock = 0.0;
  double highest_stock = HUGE_VAL;
};

/// The dynamics of the years to come. All expressions are in the graph of the FutureContext that it was made with,
/// which must outlive it. It keeps no state of its own, so a year can be built on any state.
class Future {
 public:
  Future() = default;
  Future(const Future&) = delete;
  Future& operator=(const Future&) = delete;
  virtual ~Future() = default;

  /// A target that cannot be met is approached as far as the model allows.
  [[nodiscard]] virtual FishedYear fish(int year, std::span<const Expr> state, const Target& target) const = 0;
  /// The measure of the stock that a harvest rule looks at, before the year's fishing is known.
  [[nodiscard]] virtual Expr stock_for_rule(int year, std::span<const Expr> state) const = 0;
  /// The data that these years give, which start with first_year.
  [[nodiscard]] virtual Measurements observe(const FutureData& data, std::span<const FishedYear> years) const = 0;
  [[nodiscard]] virtual std::vector<Trigger> triggers(const io::Value& settings, io::Inputs& /*inputs*/,
                                                      std::span<const FishedYear> /*years*/) const {
    refuse(settings.where(), "review triggers need a model with a survey at age. Remove them.");
  }

  /// The context must have estimates.
  [[nodiscard]] virtual FutureReview review() const = 0;
  /// The weights and maturity that would be measured in these years, where the study makes them change.
  [[nodiscard]] virtual LaterBiology measured_biology(Span /*years*/) const { return {}; }

  int first_year = 0;
  std::vector<Expr> first_state;
  int abundance_count = 1;  ///< of a state's first elements, which are in proportion to the stock
  int fishing_count = 0;    ///< of its next ones, which are F at an effort of 1
  Expr collapse_level;      ///< of the stock
  Span ages;
  Span averaged_years;
};

struct ReferencePoint {
  std::string name;
  double value = io::kMissing;
  std::string series;          ///< that it is a level of, if any
  std::string outcome = "ok";  ///< or why it has no value
  std::string caution;
  /// If given, a series that is 1 at this point in every draw, and so serves better for probabilities.
  std::string ratio_series;
};

struct References {
  std::vector<ReferencePoint> points;
  std::vector<Table> curves;
  double unfished_stock = io::kMissing;
};

struct ReferenceRecipe {
  std::vector<Expr> sources;  ///< of the fit
  /// From their values. With the noise of a draw, curves are refitted to resampled recruits; without, there are tables
  /// of the curves. The points always have the same names and order. May be called from several threads at once.
  std::function<References(std::span<const double> values, std::optional<DrawNoise> noise)> compute;
  bool is_random = false;  ///< the noise has an effect
};

enum class Use : std::uint8_t { kReferencePoints, kProjection, kClosedLoop };

class AdviceModel {
 public:
  AdviceModel() = default;
  AdviceModel(const AdviceModel&) = delete;
  AdviceModel& operator=(const AdviceModel&) = delete;
  virtual ~AdviceModel() = default;

  /// The settings that the model takes, and the defaults of those that have one.
  [[nodiscard]] virtual std::vector<std::string> keys(Use use) const = 0;
  [[nodiscard]] virtual io::Value defaults(Use use) const = 0;

  /// With the settings of a future, these are the reference points of that future.
  [[nodiscard]] virtual ReferenceRecipe references(const io::Value& settings) const = 0;
  [[nodiscard]] virtual std::unique_ptr<Future> future(const io::Value& settings, FutureContext& context) const = 0;
  /// Adds each fleet's total in weight where it has only numbers at age.
  [[nodiscard]] virtual Measurements with_totals(Measurements measurements, const LaterBiology& /*later*/) const {
    return measurements;
  }

  int last_catch_year = 0;
  std::vector<std::string> catch_fleets;             ///< that can have targets of their own; none if there is only one
  std::vector<std::pair<std::string, int>> surveys;  ///< each with its last year
  std::vector<std::string> survey_keys;              ///< further settings that a new survey takes
};

}  // namespace shoal::models
