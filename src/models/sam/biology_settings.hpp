// Which tables of biology SAM treats as processes, from a model.cfg and in a study's words.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "io/sam_config.hpp"
#include "models/common/age_groups.hpp"
#include "models/common/stock.hpp"
#include "models/sam/config_entries.hpp"

namespace shoal::models::sam {

struct BiologyKind {
  BiologyTable table;
  const char* meaning;
  const char* word;  ///< in [sam]
  // In a model.cfg. Maturity has one precision, and so no key for it.
  const char* switch_key;
  const char* mean_key;
  const char* sd_key;
  // The ends of its parameters' names.
  const char* short_name;
  const char* state_name;
};

inline constexpr std::array<BiologyKind, 4> kBiologyKinds{
    {{kStockWeight, "stock weight", "stock_weight_process", "stockWeightModel", "keyStockWeightMean",
      "keyStockWeightObsVar", "SW", "LogSW"},
     {kCatchWeight, "catch weight", "catch_weight_process", "catchWeightModel", "keyCatchWeightMean",
      "keyCatchWeightObsVar", "CW", "LogCW"},
     {kMaturity, "maturity", "maturity_process", "matureModel", "keyMatureMean", nullptr, "MO", "LogitMO"},
     {kNaturalMortality, "natural mortality", "natural_mortality_process", "mortalityModel", "keyMortalityMean",
      "keyMortalityObsVar", "NM", "LogNM"}}};

struct BiologyProcess {
  bool links_oldest = false;  ///< the oldest age has a link of its own to the year before
  /// One for each field: that is, for each catch fleet's weights, or one for the stock. Empty if the table is known.
  std::vector<Keys> mean;
  std::vector<Keys> sd;
  io::Location where;

  [[nodiscard]] int field_count() const { return static_cast<int>(mean.size()); }
};

/// By BiologyKind.
using BiologyProcesses = std::array<BiologyProcess, kBiologyKinds.size()>;

/// The table of one of a kind's fields.
inline BiologyTable table_of(const BiologyKind& kind, int field) {
  return kind.table.is_of_catch ? kind.table.of_fleet(field) : kind.table;
}

/// The keys in [data] of the tables that will be processes.
std::vector<std::string> noisy_tables(const std::vector<io::ConfigEntry>& entries, const io::Value& study);

void read_biology_config(BiologyProcesses& processes, const ConfigEntries& config, const Stock& stock);
void read_biology_words(BiologyProcesses& processes, const io::Value& study, const Stock& stock);
/// Adds the words to the [sam] and [fleets] tables of `study`.
void describe_biology(const BiologyProcesses& processes, const Stock& stock, io::Value& study);

/// Refuses missing keys, and values that cannot be fitted. Reports the missing ones.
void reconcile_biology(const BiologyProcesses& processes, const Stock& stock, io::Inputs& inputs);

}  // namespace shoal::models::sam
