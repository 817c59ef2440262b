// The meaning of model.cfg's keys.
#include <algorithm>

#include "io/text.hpp"
#include "models/sam/config_entries.hpp"
#include "models/sam/settings.hpp"

namespace shoal::models::sam {
namespace {

using Row = ConfigEntries::Row;

constexpr int kFbarCode = 10;  // Of keyBiomassTreat.

class ConfigReader {
 public:
  ConfigReader(Settings& settings, const std::vector<io::ConfigEntry>& entries, const Stock& stock, io::Inputs& inputs)
      : settings_(settings),
        config_(entries, inputs),
        stock_(stock),
        fleets_(static_cast<int>(stock.fleets.size())),
        ages_(stock.ages.count()) {}

  void read() {
    check_fleets();
    check_ages();
    read_process();
    read_recruitment();
    read_fleet_keys("keyLogFpar", &FleetSettings::catchability, ages_);
    read_fleet_keys("keyQpow", &FleetSettings::power, ages_);
    read_fleet_keys("keyVarObs", &FleetSettings::sd, ages_);
    read_fleet_keys("keyCorObs", &FleetSettings::distance, ages_ - 1);
    read_fleet_keys("predVarObsLink", &FleetSettings::variance_link, ages_);
    read_fleet_choices();
    read_scaling();
    read_extra_sd();
    read_biology_config(settings_.biology, config_, stock_);
  }

 private:
  /// A wrong count of rows is nearly always a missing file, so the message says which fleets there are.
  void check_fleets() const {
    const io::ConfigEntry* entry = config_.find("keyLogFsta");
    if (entry == nullptr || std::ssize(entry->rows) == fleets_) return;
    std::vector<std::string> names;
    for (const Fleet& fleet : stock_.fleets) names.push_back(fleet.name);
    refuse(entry->where, "$keyLogFsta has {} rows, but needs {}: one for each fleet. The data have {}. {}",
           entry->rows.size(), fleets_, io::quoted_list(names),
           std::ssize(entry->rows) < fleets_
               ? "Correct it."
               : "Correct it, or add the files of the other fleets: cn_NAME.dat for a catch fleet, "
                 "lai_NAME.dat for a stock component, or tag.dat.");
  }

  void check_ages() const {
    for (const auto& [name, age] : {std::pair("minAge", stock_.ages.first), std::pair("maxAge", stock_.ages.last)}) {
      const std::optional<Row> row = config_.vector(name, 1, {});
      if (!row || io::parse_whole(row->tokens[0]) == age) continue;
      refuse(row->where, "${} is {}, but the data have ages {}. Make them agree; a study's [data] table can cut ages.",
             name, io::excerpt(row->tokens[0]), stock_.ages.text());
    }
  }

  [[nodiscard]] Keys keys_by_age(const std::vector<int>& row, const io::Location& where) const {
    Keys keys(stock_.ages, where);
    for (const int age : stock_.ages) keys.set(age, row[age - stock_.ages.first]);
    return keys;
  }

  /// A matrix of which only the rows of catch fleets may have keys.
  void read_catch_rows(const std::string& name, Keys FleetSettings::* member) const {
    const auto matrix = config_.key_matrix(name, fleets_, "fleet", ages_);
    for (std::size_t fleet = 0; fleet < matrix.size(); ++fleet) {
      const Keys keys = keys_by_age(matrix[fleet], config_.find(name)->rows[fleet].where);
      if (stock_.fleets[fleet].kind != FleetKind::kCatch && keys.any()) {
        refuse(
            keys.where,
            "${} has keys for '{}', which is not a catch fleet. Fill this row with -1, or give each catch fleet a file "
            "cn_NAME.dat.",
            name, stock_.fleets[fleet].name);
      }
      settings_.fleets[fleet].*member = keys;
    }
  }

  void read_process() {
    read_catch_rows("keyLogFsta", &FleetSettings::f_state);
    read_catch_rows("keyVarF", &FleetSettings::f_sd);
    if (const auto row = config_.vector("keyVarLogN", ages_, "age")) {
      std::vector<int> keys(ages_);
      for (int i = 0; i < ages_; ++i) keys[i] = ConfigEntries::whole("keyVarLogN", *row, i, 0, ages_ - 1);
      settings_.n_sd = keys_by_age(keys, row->where);
    }
    if (const auto row = config_.vector("corFlag", stock_.catch_fleet_count(), "catch fleet")) {
      for (std::size_t fleet = 0; fleet < row->tokens.size(); ++fleet) {
        settings_.fleets[fleet].f_correlation =
            static_cast<FCorrelation>(ConfigEntries::whole("corFlag", *row, fleet, 0, 4));
        settings_.fleets[fleet].f_correlation_at = row->where;
      }
    }
    const Span components = settings_.component_sd.span();
    if (const auto row =
            config_.vector("keyVarLogP", components.count(), "stock component (a file lai_NAME.dat) but the first")) {
      settings_.component_sd.where = row->where;
      for (int i = 0; i < components.count(); ++i)
        settings_.component_sd.set(components.first + i,
                                   ConfigEntries::whole("keyVarLogP", *row, i, 0, components.count() - 1));
    }
    if (const auto row = config_.vector("initState", 1, {})) {
      settings_.has_initial_state = ConfigEntries::whole("initState", *row, 0, 0, 1) == 1;
      settings_.initial_state_at = row->where;
    }
    if (const auto row = config_.vector("fbarRange", 2, "end of the range")) {
      settings_.fbar.first = ConfigEntries::whole("fbarRange", *row, 0, stock_.ages.first, stock_.ages.last);
      settings_.fbar.last = ConfigEntries::whole("fbarRange", *row, 1, settings_.fbar.first, stock_.ages.last);
      settings_.fbar_at = row->where;
    }
    if (const auto row = config_.vector("logNMeanAssumption", 2, "of the recruits and the older fish")) {
      for (std::size_t i = 0; i < 2; ++i)
        settings_.n_centres[i] = static_cast<Centre>(ConfigEntries::whole("logNMeanAssumption", *row, i, 0, 2));
    }
    if (const auto row = config_.vector("fracMixF", 1, {})) {
      settings_.f_t3_fraction = ConfigEntries::number("fracMixF", *row, 0, 0.0, 1.0);
    }
    if (const auto row = config_.vector("fracMixN", ages_, "age", true)) {
      for (int i = 0; i < ages_; ++i)
        settings_.n_t3_fractions[i] = ConfigEntries::number("fracMixN", *row, i, 0.0, 1.0);
    }
  }

  void read_recruitment() {
    const std::string code = "stockRecruitmentModelCode";
    if (const auto row = config_.vector(code, 1, {})) {
      std::vector<std::string> codes;
      for (const RecruitmentModel& model : recruitment_models()) codes.push_back(std::to_string(model.code));
      Row plain = *row;
      if (const std::optional<int> number = io::parse_whole(plain.tokens[0])) plain.tokens[0] = std::to_string(*number);
      settings_.recruitment = &recruitment_models()[ConfigEntries::word(code, plain, 0, codes)];
      settings_.recruitment_at = row->where;
    }
    if (const io::ConfigEntry* entry = config_.find("constRecBreaks")) {
      const Row row = entry->flat();
      for (std::size_t i = 0; i < row.tokens.size(); ++i) {
        settings_.recruitment_breaks.push_back(ConfigEntries::number("constRecBreaks", row, i, 0.0, 9999.0));
      }
    }
  }

  /// Keys at ages that a fleet lacks are kept, so that a parameter which only they call for is refused later.
  void read_fleet_keys(const std::string& name, Keys FleetSettings::* member, int columns) {
    auto matrix = config_.key_matrix(name, fleets_, "fleet", columns);
    for (std::size_t fleet = 0; fleet < matrix.size(); ++fleet) {
      const int first = stock_.fleets[fleet].has_ages() ? stock_.ages.first : 0;
      Keys keys({first, first + columns - 1}, config_.find(name)->rows[fleet].where);
      for (int column = 0; column < columns; ++column) keys.set(first + column, matrix[fleet][column]);
      settings_.fleets[fleet].*member = keys;
    }
  }

  template <class Apply>
  void for_each_fleet(const std::string& name, bool one_for_all, const Apply& apply) {
    const std::optional<Row> row = config_.vector(name, fleets_, "fleet", one_for_all);
    for (int fleet = 0; row && fleet < fleets_; ++fleet) {
      if (stock_.fleets[fleet].kind != FleetKind::kTags) apply(settings_.fleets[fleet], name, *row, fleet);
    }
  }

  void read_fleet_choices() {
    // Old versions of SAM wrote one value, for the catch alone.
    const io::ConfigEntry* plus = config_.find("maxAgePlusGroup");
    const bool catch_only = plus != nullptr && plus->flat().tokens.size() == 1;
    for_each_fleet("maxAgePlusGroup", true, [&](FleetSettings& own, const auto& name, const Row& row, int fleet) {
      if (fleet == 0 || !catch_only) own.plus_group = ConfigEntries::whole(name, row, fleet, 0, 1) == 1;
      own.plus_group_at = row.where;
    });
    for_each_fleet("obsCorStruct", false, [&](FleetSettings& own, const auto& name, const Row& row, int fleet) {
      if (stock_.fleets[fleet].kind > FleetKind::kSurvey) return;
      own.structure = static_cast<Structure>(ConfigEntries::word(name, row, fleet, {"ID", "AR", "US"}));
      own.structure_at = row.where;
    });
    for_each_fleet("obsLikelihoodFlag", false, [](FleetSettings& own, const auto& name, const Row& row, int fleet) {
      own.likelihood = static_cast<Likelihood>(ConfigEntries::word(name, row, fleet, {"LN", "ALN"}));
      own.likelihood_at = row.where;
    });
    for_each_fleet("keyBiomassTreat", false, [&](FleetSettings& own, const auto& name, const Row& row, int fleet) {
      if (stock_.fleets[fleet].aggregate) {
        own.index = io::parse_whole(row.tokens[fleet]) == kFbarCode
                        ? Index::kFbar
                        : static_cast<Index>(ConfigEntries::whole(name, row, fleet, 0, 6));
      } else if (row.tokens[fleet] != "NA") {
        ConfigEntries::whole(name, row, fleet, -1, stock_.fleets[fleet].kind > FleetKind::kSurvey ? -1 : kFbarCode);
      }
      own.index_at = row.where;
    });
    for_each_fleet("fixVarToWeight", true, [](FleetSettings& own, const auto& name, const Row& row, int fleet) {
      own.weights_are_variances = ConfigEntries::whole(name, row, fleet, 0, 1) == 1;
    });
    for_each_fleet("fracMixObs", false, [](FleetSettings& own, const auto& name, const Row& row, int fleet) {
      own.t3_fraction = ConfigEntries::number(name, row, fleet, 0.0, 1.0);
      own.t3_at = row.where;
    });
  }

  void read_scaling() {
    const std::optional<Row> count_row = config_.vector("noScaledYears", 1, {});
    const int count = count_row ? ConfigEntries::whole("noScaledYears", *count_row, 0, 0, 9999) : 0;
    const std::optional<Row> years = config_.vector("keyScaledYears", count, "year of $noScaledYears");
    const auto matrix = config_.key_matrix("keyParScaledYA", count, "year of $noScaledYears", ages_);
    if (count == 0) return;
    if (!years || matrix.empty()) {
      refuse(count_row->where, "$noScaledYears is {}, but $keyScaledYears or $keyParScaledYA is absent. Add it.",
             count);
    }
    const Span allowed = stock_.years_were_cut ? Span{0, 9999} : stock_.catches().years();
    for (int i = 0; i < count; ++i) {
      const int year = ConfigEntries::whole("keyScaledYears", *years, i, allowed.first, allowed.last);
      if (std::count(years->tokens.begin(), years->tokens.end(), years->tokens[i]) > 1) {
        refuse(years->where, "$keyScaledYears has {} twice. Keep one.", year);
      }
      for (const int age : stock_.ages) {
        const int key = matrix[i][age - stock_.ages.first];
        for (int fleet = 0; key != kNone && fleet < stock_.catch_fleet_count(); ++fleet) {
          if (stock_.total_catch && !stock_.fleets[fleet].ages().contains(age)) continue;
          settings_.catch_scaling.push_back({fleet, year, age, key, config_.find("keyParScaledYA")->rows[i].where});
        }
      }
    }
  }

  void read_extra_sd() {
    const std::string name = "keyXtraSd";
    const io::ConfigEntry* entry = config_.find(name);
    if (entry == nullptr) return;
    for (const Row& row : entry->rows) {
      if (row.tokens.size() != 4) {
        refuse(row.where, "this row of ${} has {} values. Give four: fleet, year, age and key.", name,
               row.tokens.size());
      }
      const int index = ConfigEntries::whole(name, row, 0, 1, fleets_) - 1;
      const Fleet& fleet = stock_.fleets[index];
      const Span years = stock_.years_were_cut ? Span{0, 9999} : fleet.years();
      settings_.extra_sd.push_back({index, ConfigEntries::whole(name, row, 1, years.first, years.last),
                                    ConfigEntries::whole(name, row, 2, fleet.ages().first, fleet.ages().last),
                                    ConfigEntries::whole(name, row, 3, 0, static_cast<int>(entry->rows.size()) - 1),
                                    row.where});
    }
  }

  Settings& settings_;
  ConfigEntries config_;
  const Stock& stock_;
  int fleets_;
  int ages_;
};

}  // namespace

StockNeeds needs_of(const std::vector<io::ConfigEntry>& entries) {
  StockNeeds needs;
  if (const io::ConfigEntry* entry = find_entry(entries, "maxAgePlusGroup")) {
    const Row row = entry->flat();
    for (const std::string& token : row.tokens) needs.plus_groups.push_back(io::parse_whole(token) != 0);
  }
  FurtherFleets& further = needs.further_fleets.emplace();
  if (const io::ConfigEntry* entry = find_entry(entries, "keyLogFsta")) {
    further.configured_fleets = static_cast<int>(entry->rows.size());
    const io::ConfigEntry* components = find_entry(entries, "keyVarLogP");
    further.has_components = components != nullptr && !components->rows.empty();
    const auto is_key = [](const std::string& token) { return io::parse_whole(token).value_or(kNone) >= 0; };
    for (const Row& row : entry->rows) further.configured_catches += std::ranges::any_of(row.tokens, is_key) ? 1 : 0;
  }
  return needs;
}

void apply_config(Settings& settings, const std::vector<io::ConfigEntry>& entries, const Stock& stock,
                  io::Inputs& inputs) {
  ConfigReader(settings, entries, stock, inputs).read();
}

}  // namespace shoal::models::sam
