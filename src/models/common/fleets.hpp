// The catch and the surveys of an age-structured stock.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "io/age_table.hpp"
#include "io/inputs.hpp"
#include "io/tags.hpp"
#include "io/value.hpp"

namespace shoal::models {

using io::AgeTable;
using io::Span;

/// In the order that a stock lists them.
enum class FleetKind : std::uint8_t {
  kCatch,
  kSurvey,
  kComponent,  ///< an index of the SSB of one part of the stock, whose "ages" are periods of the season
  kSum,        ///< the catch of several catch fleets together
  kTags,       ///< its values are the recaptures of each year's releases
};

struct Fleet {
  std::string name;
  /// As read: zeros and negative values are still there. An aggregate index is at age 0.
  AgeTable values;
  bool aggregate = false;
  io::Grid<double> timings;
  /// False for one that the study leaves out. It keeps its row of a model.cfg.
  bool used = true;
  bool plus_group = false;  ///< its last age holds all the older fish too
  AgeTable all_ages;        ///< before any were cut
  FleetKind kind = FleetKind::kSurvey;
  std::vector<std::string> members;  ///< of a sum
  std::vector<io::TagRow> tags;      ///< in order of year
  // Where the catch is split among fleets, each has these, by their keys in [data].
  io::Value sources;                       ///< the settings that give tables of its own
  std::map<std::string, AgeTable> tables;  ///< its kFleetTables, complete

  [[nodiscard]] bool is_catch() const { return kind == FleetKind::kCatch || kind == FleetKind::kSum; }
  /// Whether its columns are ages of fish.
  [[nodiscard]] bool has_ages() const {
    return !aggregate && kind != FleetKind::kComponent && kind != FleetKind::kTags;
  }
  /// The ages at which it can have parameters. Without ages, that is age 0.
  [[nodiscard]] Span keyed_ages() const { return has_ages() ? ages() : Span{0, 0}; }

  /// The share of the year gone when a survey takes place.
  [[nodiscard]] double timing(int year) const { return timings(year, 0); }
  [[nodiscard]] Span years() const { return values.years(); }
  [[nodiscard]] Span ages() const { return values.ages(); }
};

/// For a model that takes every kind of fleet: what its configuration has rows for, or 0 if it has none.
struct FurtherFleets {
  int configured_fleets = 0;
  int configured_catches = 0;
  bool has_components = true;
};

/// The catch and then the surveys, each cut to its own years and ages. `data` is the study's [data] table with the
/// files of its folder filled in. Plus groups depend on the stock's ages, so read_stock settles them.
std::vector<Fleet> read_fleets(const io::Value& study, const io::Value& data,
                               const std::optional<FurtherFleets>& further, io::Inputs& inputs);
/// The same for a model that takes no catch.
std::vector<Fleet> read_surveys_alone(const io::Value& study, const io::Value& data, io::Inputs& inputs);

/// The keys of a fleet that read_stock uses. A model adds its own before it checks for unknown ones.
std::vector<std::string> fleet_data_keys();
/// Those that it also uses with FurtherFleets.
std::vector<std::string> further_data_keys(const Fleet& fleet);

/// The entry of [fleets] for a fleet, whatever its letter case and spacing. Absent if there is none.
const io::Value& fleet_settings(const io::Value& study, const std::string& name);

/// Says of the settings of a fleet with `use = false` that they have no effect.
void ignore_all_but_use(const io::Value& settings);

}  // namespace shoal::models
