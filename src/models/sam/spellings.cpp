#include "models/sam/spellings.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include "io/text.hpp"
#include "models/sam/settings.hpp"
#include "models/sam/unbuilt.hpp"

namespace shoal::models::sam {
namespace {

struct Spelling {
  std::string_view key;
  const char* word;
  bool of_fleets = false;  ///< the word is in each fleet's table, and not in [sam]
};

constexpr auto kSpellings = std::to_array<Spelling>({{"keyLogFsta", "f_states"},
                                                     {"keyVarF", "f_sd"},
                                                     {"corFlag", "f_correlation"},
                                                     {"fracMixF", "f_t3_fraction"},
                                                     {"keyVarLogN", "n_sd"},
                                                     {"fracMixN", "n_t3_fraction"},
                                                     {"stockRecruitmentModelCode", "recruitment"},
                                                     {"constRecBreaks", "recruitment_breaks"},
                                                     {"logNMeanAssumption", "recruitment_centre"},
                                                     {"logNMeanAssumption", "survival_centre"},
                                                     {"fbarRange", "fbar"},
                                                     {"initState", "initial_state"},
                                                     {"stockWeightModel", "stock_weight_process"},
                                                     {"catchWeightModel", "catch_weight_process"},
                                                     {"matureModel", "maturity_process"},
                                                     {"mortalityModel", "natural_mortality_process"},
                                                     {"keyVarLogP", "component_sd"},
                                                     {"keyLogFsta", "f_states", true},
                                                     {"keyVarF", "f_sd", true},
                                                     {"corFlag", "f_correlation", true},
                                                     {"maxAgePlusGroup", "plus_group", true},
                                                     {"keyLogFpar", "catchability", true},
                                                     {"keyQpow", "power", true},
                                                     {"keyVarObs", "sd", true},
                                                     {"obsCorStruct", "correlation", true},
                                                     {"keyCorObs", "correlation_groups", true},
                                                     {"predVarObsLink", "variance_link", true},
                                                     {"obsLikelihoodFlag", "likelihood", true},
                                                     {"keyBiomassTreat", "index", true},
                                                     {"fixVarToWeight", "weights_are_variances", true},
                                                     {"fracMixObs", "t3_fraction", true},
                                                     {"keyXtraSd", "extra_sd", true},
                                                     {"noScaledYears", "scaling", true},
                                                     {"keyScaledYears", "scaling", true},
                                                     {"keyParScaledYA", "scaling", true}});

void note_overridden(const io::Value& earlier, const std::string& name, const io::Value& later,
                     std::vector<io::AccountEntry>& replaced) {
  replaced.push_back(
      {earlier.where().file, name, false, fmt::format("{} gives {} later", later.where().text(), later.key())});
}

void settle_letter_case(io::Value& study, std::vector<io::AccountEntry>& replaced) {
  for (const io::Value& entry : std::vector(study.entries())) {
    const auto key = std::ranges::find(config_keys(), io::fold(entry.key()), io::fold);
    if (key == config_keys().end() || *key == entry.key()) continue;
    const io::Value other = study[*key];
    if (other && other.rank() == entry.rank()) refuse(entry.where(), "{} is given twice. Keep one.", *key);
    const bool is_later = !other || entry.rank() > other.rank();
    if (other) note_overridden(is_later ? other : entry, *key, is_later ? entry : other, replaced);
    if (is_later) study.set(*key, entry);
    study.erase(entry.key());
  }
}

io::Value without_earlier(io::Value table, const std::string& path, const char* word, const io::Value& key,
                          std::vector<io::AccountEntry>& replaced) {
  if (!table[word] || table[word].rank() >= key.rank()) return table;
  note_overridden(table[word], path + "." + word, key, replaced);
  table.erase(word);
  return table;
}

/// The study's own keys that change what one of SAM's gave.
std::vector<const io::Value*> overruling(const Spelling& spelling, const io::Value& study, const io::Value& before,
                                         const io::Value& after) {
  std::vector<const io::Value*> words;
  const auto add = [&](const io::Value& stated, const io::Value& without, const io::Value& with) {
    if (stated[spelling.word] && io::first_difference(without[spelling.word], with[spelling.word]))
      words.push_back(&stated[spelling.word]);
  };
  if (!spelling.of_fleets) add(study["sam"], before["sam"], after["sam"]);
  for (const io::Value& fleet : spelling.of_fleets ? after["fleets"].entries() : std::vector<io::Value>())
    add(fleet_settings(study, fleet.key()), before["fleets"][fleet.key()], fleet);
  return words;
}

/// Why a key has no effect; empty if it has.
std::string why_overridden(const std::string& key, const io::Value& study, const io::Value& after) {
  for (const BiologyKind& kind : kBiologyKinds) {
    if (after["sam"][kind.word] && (key == kind.mean_key || (kind.sd_key != nullptr && key == kind.sd_key))) return {};
  }
  const auto* spelling = std::ranges::find(kSpellings, key, &Spelling::key);
  if (spelling == kSpellings.end())
    return key.starts_with("key") || key == "hockeyStickCurve" || std::ranges::count(later_keys(), key) > 0
               ? "it belongs to a feature that is off"
               : "";
  const auto has_word = [&](const io::Value& fleet) {
    return static_cast<bool>(fleet_settings(study, fleet.key())[spelling->word]);
  };
  const bool is_stated = spelling->of_fleets ? std::ranges::all_of(after["fleets"].entries(), has_word)
                                             : static_cast<bool>(study["sam"][spelling->word]);
  if (key == "logNMeanAssumption" && !study["sam"]["survival_centre"]) return {};
  return is_stated ? fmt::format("the study gives '{}'", spelling->word) : "";
}

}  // namespace

void settle_spellings(io::Value& study, std::vector<io::AccountEntry>& replaced) {
  settle_letter_case(study, replaced);
  for (const Spelling& spelling : kSpellings) {
    const io::Value key = study[spelling.key];
    io::Value table = study[spelling.of_fleets ? "fleets" : "sam"];
    if (!key || !table) continue;
    for (const io::Value& fleet : spelling.of_fleets ? table.entries() : std::vector<io::Value>())
      table.set(fleet.key(),
                without_earlier(fleet, "fleets." + io::toml_key(fleet.key()), spelling.word, key, replaced));
    study.set(spelling.of_fleets ? "fleets" : "sam",
              spelling.of_fleets ? table : without_earlier(table, "sam", spelling.word, key, replaced));
  }
}

void account_for_keys(const std::vector<io::ConfigEntry>& from_file, const io::Value& study, const io::Value& before,
                      const io::Value& after, io::Inputs& inputs) {
  const auto file_has = [&](std::string_view key) {
    return std::ranges::any_of(from_file, [&](const io::ConfigEntry& entry) { return io::same_word(entry.name, key); });
  };
  int used = 0;
  for (const io::ConfigEntry& entry : from_file) {
    const auto key =
        std::ranges::find_if(config_keys(), [&](const std::string& one) { return io::same_word(one, entry.name); });
    if (key == config_keys().end()) continue;
    const std::string reason =
        study[*key] ? fmt::format("{} gives it later", study[*key].where().text()) : why_overridden(*key, study, after);
    used += reason.empty() ? 1 : 0;
    if (!reason.empty()) inputs.account().add({entry.where.file, "$" + entry.name, false, reason});
  }
  if (used > 0)
    inputs.account().add({from_file[0].where.file, fmt::format("{} keys", used), true, "the configuration"});

  const io::Value& config = study["sam"]["config"];
  std::vector<std::string> overruled;
  for (const Spelling& spelling : kSpellings) {
    const io::Value& key = study[spelling.key];
    if (const std::string reason = why_overridden(std::string(spelling.key), study, after); !reason.empty())
      key.ignore(reason);
    if (key && file_has(spelling.key) && config.rank() > key.rank()) overruled.emplace_back(spelling.key);
    for (const io::Value* word : overruling(spelling, study, before, after)) {
      if (key && key.rank() == word->rank())
        inputs.warn(key.where(), fmt::format("{} and '{}' set the same thing, and differ. '{}' is used.", spelling.key,
                                             spelling.word, spelling.word));
      if (!key && file_has(spelling.key) && config.rank() > word->rank() &&
          std::ranges::count(overruled, spelling.word) == 0)
        overruled.emplace_back(spelling.word);
    }
  }
  if (overruled.empty()) return;
  inputs.warn(config.where(), fmt::format("the study's own {} overrule {}, as a study always comes after its "
                                          "configuration. Remove them, or list them in 'unset'.",
                                          io::quoted_list(overruled), config.text()));
}

}  // namespace shoal::models::sam
