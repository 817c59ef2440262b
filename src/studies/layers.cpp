#include "studies/layers.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <utility>

#include "io/text.hpp"
#include "io/toml.hpp"

namespace shoal::studies {
namespace {

using io::Value;

/// Keys of one table that state the same thing, so that a table can have only one of a pair.
constexpr std::array<std::pair<std::string_view, std::string_view>, 7> kRivals{{{"cv", "log_sd"},
                                                                                {"range", "median cv log_sd beta_mean"},
                                                                                {"beta_mean", "median log_sd"},
                                                                                {"column", "columns"},
                                                                                {"linf", "linf_multiplier"},
                                                                                {"ratio", "first second"},
                                                                                {"flat_from", "selectivity"}}};

bool is_member_of(const std::string& name, const std::string& block) {
  return name.starts_with(block + "_") && io::parse_whole(std::string_view(name).substr(block.size() + 1));
}

class Layering {
 public:
  explicit Layering(std::vector<io::AccountEntry>& replaced) : replaced_(replaced) {}

  void lay(Value& table, const Value& later, const std::string& path) {
    const bool has_parameters = io::is_among(path, "fixed. start. lower. upper.");
    for (const Value& earlier : std::vector(table.entries())) {
      for (const Value& entry : later.entries()) {
        const auto is_pair = [&](const auto& pair) {
          return (entry.key() == pair.first && io::is_among(earlier.key(), pair.second)) ||
                 (earlier.key() == pair.first && io::is_among(entry.key(), pair.second));
        };
        const bool is_rival =
            has_parameters ? is_member_of(earlier.key(), entry.key()) : std::ranges::any_of(kRivals, is_pair);
        if (!is_rival || later[earlier.key()]) continue;
        note(earlier, entry, path);
        table.erase(earlier.key());
      }
    }
    const Value before = table;
    for (const Value& entry : later.entries()) {
      const std::string key = path == "fleets." ? spelling_of(entry.key(), before, later) : entry.key();
      Value own = table[key];
      if (own.is_table() && !entry.is_one_value()) {
        lay(own, entry, path + io::toml_key(key) + ".");
      } else {
        if (own) note(own, entry, path);
        own = entry;
      }
      // Parameters are set in order, so one must come after its block.
      const auto is_block = [&](const Value& other) { return is_member_of(key, other.key()); };
      if (has_parameters && std::ranges::any_of(table.entries(), is_block)) table.erase(key);
      table.set(key, std::move(own));
    }
  }

  /// `keys` is a chain of tables, as a dotted key is read. False if there is no such setting.
  bool unset(Value& table, const Value& keys, const std::string& path) {
    const Value& step = keys.entries()[0];
    if (!table.is_table()) return false;
    const std::string key = path == "fleets." ? spelling_of(step.key(), table, keys) : step.key();
    Value own = table[key];
    if (!own) return false;
    if (!step.is_table()) {
      replaced_.push_back({own.where().file, path + io::toml_key(key), false, step.where().text() + " unsets it"});
      table.erase(key);
      return true;
    }
    const bool found = unset(own, step, path + io::toml_key(key) + ".");
    table.set(key, std::move(own));
    return found;
  }

 private:
  static std::string spelling_of(const std::string& fleet, const Value& earlier, const Value& later) {
    for (const Value& entry : earlier[fleet] ? std::vector<Value>() : earlier.entries()) {
      if (io::fold_name(entry.key()) == io::fold_name(fleet) && !later[entry.key()]) return entry.key();
    }
    return fleet;
  }

  void note(const Value& earlier, const Value& later, const std::string& path) {
    replaced_.push_back(
        {earlier.where().file, path + io::toml_key(earlier.key()), false, later.where().text() + " comes later"});
  }

  std::vector<io::AccountEntry>& replaced_;
};

void apply_unset(Value& settings, const Value& keys, std::vector<io::AccountEntry>& replaced) {
  for (const Value& key : keys.is_text() ? std::vector{keys} : keys.items()) {
    if (Layering(replaced).unset(settings, io::parse_assignment(key.text() + "=0", key.where()), "")) continue;
    if (std::ranges::count(replaced, key.text(), &io::AccountEntry::part) > 0) continue;  // It is gone already.
    refuse(key.where(), "there is no setting '{}' to unset. Write an inherited key in full, such as \"sam.fbar\".",
           io::excerpt(key.text()));
  }
}

}  // namespace

void lay_over(Value& settings, Value later, int rank, std::vector<io::AccountEntry>& replaced) {
  apply_unset(settings, later["unset"], replaced);
  later.erase("unset");
  later.set_rank(rank);
  if (!settings) {
    settings = std::move(later);
    return;
  }
  Layering(replaced).lay(settings, later, "");
}

Value scenario_settings(Value shared, const Value& scenario, const Value& defaults) {
  Value from_command_line = Value::table();
  for (const Value& entry : shared.entries()) {
    const Value& own = scenario[entry.key()];
    if (own && !own.is_table() && entry.rank() >= kCommandLineRank && entry.rank() > own.rank()) {
      own.ignore(entry.where().text() + " comes later");
      from_command_line.set(entry.key(), entry);
    }
  }
  std::vector<io::AccountEntry> replaced;
  lay_over(shared, scenario, scenario.rank(), replaced);
  for (const Value& entry : defaults.entries()) {
    if (!shared[entry.key()] && scenario["unset"]) shared.set(entry.key(), entry);
  }
  shared.merge(from_command_line);
  return shared;
}

}  // namespace shoal::studies
