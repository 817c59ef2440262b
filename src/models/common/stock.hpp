// The data of an age-structured stock, whichever model fits them.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/age_table.hpp"
#include "io/inputs.hpp"
#include "io/value.hpp"
#include "models/common/fleets.hpp"
#include "models/future_data.hpp"
#include "models/problem.hpp"

namespace shoal::models {

struct BiologyTable;

/// The biological tables cover all the stock's ages. The first five cover all its years, and have no missing
/// values unless the model smooths them; the others cover the catch's years.
struct Stock {
  Span years;
  Span ages;
  std::vector<Fleet> fleets;         ///< in order of their kinds
  std::optional<Fleet> total_catch;  ///< where the catch is split among fleets
  bool years_were_cut = false;
  int first_free_year = 100'000;   ///< from which an operating model, not the fit, gives the population
  int first_added_year = 100'000;  ///< from which the tables were lengthened, with means where the files have nothing

  AgeTable stock_weight;
  AgeTable maturity;
  AgeTable natural_mortality;
  AgeTable f_before_spawning;
  AgeTable m_before_spawning;
  AgeTable catch_weight;
  AgeTable landing_weight;
  AgeTable landed_fraction;

  std::vector<MeanF> further_mean_fs;  ///< that the study wants reported beside the model's own

  LaterBiology later;  ///< what the files have beyond those years, for advice

  [[nodiscard]] const Fleet& catches() const { return total_catch ? *total_catch : fleets.front(); }
  [[nodiscard]] int catch_fleet_count() const;
  [[nodiscard]] std::span<const Fleet> catch_fleets() const { return std::span(fleets).first(catch_fleet_count()); }
  [[nodiscard]] const Fleet* find_fleet(const std::string& name) const;
  /// Whether it is the name of a catch fleet, a sum, or their total.
  [[nodiscard]] bool is_catch(const std::string& name) const;
  /// The places in `fleets` of a sum's members.
  [[nodiscard]] std::vector<int> members_of(const Fleet& sum) const;

  /// The fleet's own if `kind` is of a fleet that has one, and otherwise the stock's.
  [[nodiscard]] const AgeTable& table(const BiologyTable& kind) const;
  [[nodiscard]] AgeTable& table(const BiologyTable& kind);
  /// Its key in `later`.
  [[nodiscard]] std::string later_key(const BiologyTable& kind) const;
  /// The stock's tables, and then the fleets' own.
  [[nodiscard]] std::vector<BiologyTable> all_tables() const;
};

/// One of a stock's biological tables.
struct BiologyTable {
  const char* key;  ///< in [data]
  AgeTable Stock::* values;
  bool is_weight = false;  ///< so a 0 is missing: people write it where no fish was weighed
  bool is_of_catch = false;
  double highest = 1.0;
  int fleet = kNone;

  [[nodiscard]] BiologyTable of_fleet(int catch_fleet) const {
    return {key, values, is_weight, is_of_catch, highest, catch_fleet};
  }
};

inline constexpr BiologyTable kStockWeight{"stock_weight", &Stock::stock_weight, true, false, 1e9};
inline constexpr BiologyTable kCatchWeight{"catch_weight", &Stock::catch_weight, true, true, 1e9};
inline constexpr BiologyTable kLandingWeight{"landing_weight", &Stock::landing_weight, true, true, 1e9};
inline constexpr BiologyTable kLandedFraction{"landed_fraction", &Stock::landed_fraction, false, true};
inline constexpr BiologyTable kMaturity{"maturity", &Stock::maturity};
inline constexpr BiologyTable kNaturalMortality{"natural_mortality", &Stock::natural_mortality, false, false, 20.0};
inline constexpr BiologyTable kFBeforeSpawning{"f_before_spawning", &Stock::f_before_spawning};
inline constexpr BiologyTable kMBeforeSpawning{"m_before_spawning", &Stock::m_before_spawning};
inline constexpr std::array kBiologyTables{kStockWeight, kCatchWeight,      kLandingWeight,   kLandedFraction,
                                           kMaturity,    kNaturalMortality, kFBeforeSpawning, kMBeforeSpawning};

/// Those that each catch fleet has, where there are several.
inline constexpr std::array kFleetTables{kCatchWeight, kLandingWeight, kLandedFraction, kFBeforeSpawning};

/// What a model needs beyond the usual.
struct StockNeeds {
  /// The stock's last year is the one after all fishing, which only a survey on 1 January can have.
  bool year_after_catch = false;
  /// Further years with catch data, and so with catch weights.
  Span catch_years;
  /// Catch weights need not be given below this age.
  int first_fished_age = -1;
  /// A negative value is data, where SAM takes it to be missing.
  bool signed_values = false;
  /// Whether each fleet ends in a plus group, as far as a model.cfg says. The study's own word comes before this.
  std::vector<bool> plus_groups;
  /// For a model that reads no catch: a table with the years and ages that its catch would have.
  const AgeTable* catch_shape = nullptr;
  std::optional<FurtherFleets> further_fleets;
  /// The keys of tables that the model smooths. They may have missing values, and their later years are dropped.
  std::vector<std::string> noisy_tables;
};

/// Reads a study's [data] table, those keys of its [fleets] table that concern data, and the mean Fs of its [series].
Stock read_stock(const io::Value& study, io::Inputs& inputs, const StockNeeds& needs = {});

/// Adds the weight of each year's catch at age, and the total at age of a split catch, for models that take those as
/// data.
Measurements with_landings(Measurements measurements, const Stock& stock);

/// One line for each fleet.
std::string describe_stock(const Stock& stock);

}  // namespace shoal::models
