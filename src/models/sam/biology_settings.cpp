#include "models/sam/biology_settings.hpp"

#include <cmath>

#include "io/text.hpp"
#include "models/common/longer_stock.hpp"

namespace shoal::models::sam {
namespace {

using io::Value;

bool is_on(const Value& word) { return word.is_table() || word.flag(); }

int field_count(const BiologyKind& kind, const Stock& stock) {
  return kind.table.is_of_catch ? stock.catch_fleet_count() : 1;
}

bool is_by_fleet(const BiologyKind& kind, const Stock& stock) { return kind.table.is_of_catch && stock.total_catch; }

/// By default, each age has its own mean, and each field has one sd of its readings.
void switch_on(BiologyProcess& process, const BiologyKind& kind, const Stock& stock, const io::Location& where) {
  process.where = where;
  for (int field = process.field_count(); field < field_count(kind, stock); ++field) {
    Keys& mean = process.mean.emplace_back(stock.ages, where);
    Keys& sd = process.sd.emplace_back(stock.ages, where);
    for (const int age : stock.ages) {
      mean.set(age, field * stock.ages.count() + age - stock.ages.first);
      sd.set(age, field);
    }
  }
}

void read_config_keys(std::vector<Keys>& rows, const char* name, const ConfigEntries& config, Span ages) {
  const auto matrix =
      config.key_matrix(name, static_cast<int>(rows.size()), "catch fleet, or one for the stock", ages.count());
  for (std::size_t row = 0; row < matrix.size(); ++row) {
    rows[row].where = config.find(name)->rows[row].where;
    for (const int age : ages) rows[row].set(age, matrix[row][age - ages.first]);
  }
}

/// A catch fleet takes its own word, or else that of [sam].
void read_word_keys(std::vector<Keys>& rows, const char* key, const BiologyKind& kind, const Value& study,
                    const Stock& stock) {
  GroupReader groups;
  groups.adopt_shared(rows_of(rows));
  std::vector<Keys*> all;
  for (Keys& row : rows) {
    const Value& of_fleet = fleet_settings(study, stock.fleets[all.size()].name)[kind.word];
    const Value& word = of_fleet && of_fleet[key] ? of_fleet : study["sam"][kind.word];
    if (word.is_table() && word[key]) row = groups.read(word[key], stock.ages);
    all.push_back(&row);
  }
  if (groups.used()) renumber(all);
}

void reconcile_table(const AgeTable& table, const BiologyKind& kind, io::Inputs& inputs) {
  // The program of a field's determinant grows with years times the cube of the ages.
  constexpr double kLargestField = 3e6;
  if (table.years().count() * std::pow(table.ages().count(), 3.0) > kLargestField) {
    refuse(table.where, "{} years of {} ages are too many for a process of {}. Cut the ages or the years in [data].",
           table.years().count(), table.ages().count(), kind.meaning);
  }
  std::vector<int> gaps;
  bool varies = false;
  for (const int year : table.years()) {
    for (const int age : table.ages()) {
      const double value = table(year, age);
      if (std::isnan(value)) gaps.push_back(year);
      varies = varies || std::abs(value - mean_over(table, {table.years().last, table.years().last}, age)) > 0.0;
      const bool is_outside = value < 0.0 || value > kind.table.highest || (value == 0.0 && kind.sd_key != nullptr);
      if (!is_outside) continue;
      refuse(table.location(year, age),
             "{} at age {} in {} is {}, which its process cannot fit. Give a value {} 0 and up to {:g}, or NA.",
             kind.meaning, age, year, value, kind.sd_key != nullptr ? "above" : "from", kind.table.highest);
    }
  }
  const int cells = table.years().count() * table.ages().count();
  if (std::ssize(gaps) == cells) refuse(table.where, "all values of {} are missing. Give some.", kind.meaning);
  inputs.use(table, fmt::format("{}, as a process", kind.meaning));
  if (!varies)
    inputs.warn({table.where.file}, fmt::format("{} is the same in every year, so its process has nothing to estimate, "
                                                "and the fit may fail. Switch it off.",
                                                kind.meaning));
  if (gaps.empty()) return;
  inputs.warn({table.where.file},
              fmt::format("{} of the {} values of {} are missing, in {}. Its process fills them in.", gaps.size(),
                          cells, kind.meaning, io::describe_runs(gaps)));
}

}  // namespace

std::vector<std::string> noisy_tables(const std::vector<io::ConfigEntry>& entries, const Value& study) {
  std::vector<std::string> keys;
  for (const BiologyKind& kind : kBiologyKinds) {
    const Value& word = study["sam"][kind.word];
    if (word ? is_on(word) : is_switched_on(entries, kind.switch_key)) keys.emplace_back(kind.table.key);
  }
  return keys;
}

void read_biology_config(BiologyProcesses& processes, const ConfigEntries& config, const Stock& stock) {
  for (std::size_t i = 0; i < processes.size(); ++i) {
    const BiologyKind& kind = kBiologyKinds[i];
    const std::optional<ConfigEntries::Row> row = config.vector(kind.switch_key, 1, {});
    const int code = row ? ConfigEntries::whole(kind.switch_key, *row, 0, 0, 2) : 0;
    if (!row || code == 0) continue;
    switch_on(processes[i], kind, stock, row->where);
    processes[i].links_oldest = code == 2;
    read_config_keys(processes[i].mean, kind.mean_key, config, stock.ages);
    if (kind.sd_key != nullptr) read_config_keys(processes[i].sd, kind.sd_key, config, stock.ages);
  }
}

void read_biology_words(BiologyProcesses& processes, const Value& study, const Stock& stock) {
  for (std::size_t i = 0; i < processes.size(); ++i) {
    const BiologyKind& kind = kBiologyKinds[i];
    BiologyProcess& process = processes[i];
    if (const Value& word = study["sam"][kind.word])
      is_on(word) ? switch_on(process, kind, stock, word.where()) : static_cast<void>(process = {});
    if (const Value& word = study["sam"][kind.word]; word.is_table()) {
      word.allow(io::split(kind.sd_key != nullptr ? "mean sd links_oldest" : "mean links_oldest"));
      process.links_oldest = word["links_oldest"].flag_or(process.links_oldest);
    }
    for (const Fleet& fleet : stock.catch_fleets()) {
      const Value& own = fleet_settings(study, fleet.name)[kind.word];
      if (own && process.mean.empty()) own.expected("left out unless [sam] has it too");
      own.allow({"mean", "sd"});
    }
    read_word_keys(process.mean, "mean", kind, study, stock);
    read_word_keys(process.sd, "sd", kind, study, stock);
  }
}

void describe_biology(const BiologyProcesses& processes, const Stock& stock, Value& study) {
  Value sam = study["sam"];
  Value fleets = study["fleets"];
  for (std::size_t i = 0; i < processes.size(); ++i) {
    const BiologyKind& kind = kBiologyKinds[i];
    const BiologyProcess& process = processes[i];
    const auto groups_of = [&](int field) {
      Value groups;
      groups.set("mean", describe_groups(rows_of(process.mean), field));
      if (kind.sd_key != nullptr) groups.set("sd", describe_groups(rows_of(process.sd), field));
      return groups;
    };
    if (process.mean.empty()) continue;
    sam.set(kind.word, is_by_fleet(kind, stock) ? Value() : groups_of(0)).set("links_oldest", process.links_oldest);
    for (int fleet = 0; is_by_fleet(kind, stock) && fleet < process.field_count(); ++fleet) {
      Value own = fleets[stock.fleets[fleet].name];
      own.set(kind.word, groups_of(fleet));
      fleets.set(stock.fleets[fleet].name, own);
    }
  }
  study.set("sam", sam);
  study.set("fleets", fleets);
}

void reconcile_biology(const BiologyProcesses& processes, const Stock& stock, io::Inputs& inputs) {
  for (std::size_t i = 0; i < processes.size(); ++i) {
    const BiologyKind& kind = kBiologyKinds[i];
    for (int field = 0; field < processes[i].field_count(); ++field) {
      require_keys(processes[i].mean[field], stock.ages, fmt::format("the mean of {}", kind.meaning));
      require_keys(processes[i].sd[field], stock.ages, fmt::format("the sd of {}", kind.meaning));
      reconcile_table(stock.table(table_of(kind, field)), kind, inputs);
    }
  }
}

}  // namespace shoal::models::sam
