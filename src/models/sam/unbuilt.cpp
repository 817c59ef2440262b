#include "models/sam/unbuilt.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <set>
#include <string_view>

#include "io/text.hpp"
#include "models/sam/config_entries.hpp"

namespace shoal::models::sam {
namespace {

struct LaterKey {
  const char* name;
  const char* neutral;  ///< the tokens that change nothing, in lower case
  const char* feature;
};

constexpr std::array<LaterKey, 20> kLaterKeys{{
    {"keyLogFmu", "-1 na", "a mean level of log F"},
    {"keyLogFrho", "-1 na", "an autoregression of log F"},
    {"keyLogFbound_kappa", "-1 na", "a soft bound on F"},
    {"keyLogFbound_alpha", "-1 na", "a soft bound on F"},
    {"keyLogFbound_tau", "-1 na", "a soft bound on F"},
    {"keyLogFboundTAC_kappa", "-1 na", "a pull of F towards a TAC"},
    {"keyLogFboundTAC_alpha", "-1 na", "a pull of F towards a TAC"},
    {"keyMatureObsVar", "0", "a precision of maturity for each group of ages"},
    {"mortalityModelMeanStructure", "-1", "an estimated curve of M by age"},
    {"keyMortalityCovariate", "-1 na", "covariates of M"},
    {"recruitmentAutocorrelation", "0", "autoregressive errors of recruitment"},
    {"keyLogFseason", "-1 na", "F by season"},
    {"seasonTimes", "0 1", "seasons"},
    {"isFishingSeason", "1 true", "closed seasons"},
    {"seasonFirstYear", "-inf", "seasons"},
    {"seasonFixedEffect", "0 false", "seasons as fixed effects"},
    {"keyScaleMModel", "0", "an estimated scaling of M"},
    {"fecundityScaling", "1", "fecundity as a power of weight"},
    {"recVarScaleDegree", "0", "a variance of recruitment that depends on recruits per spawner"},
    {"keyCompRisk", "-1 na", "further causes of death"},
}};

void refuse_later_key(const LaterKey& key, const std::vector<io::ConfigEntry>& entries) {
  const io::ConfigEntry* entry = find_entry(entries, key.name);
  const std::string_view name = key.name;
  if (entry == nullptr || (name == "keyMatureObsVar" && !is_switched_on(entries, "matureModel"))) return;
  // With M as a process, a mean for each age is what 0.12.0 has.
  const bool has_means = name == "mortalityModelMeanStructure" && is_switched_on(entries, "mortalityModel");
  const std::string_view neutral = has_means ? "0" : key.neutral;
  const io::ConfigEntry::Row row = entry->flat();
  if (std::ranges::all_of(row.tokens, [&](const std::string& token) { return io::is_among(io::fold(token), neutral); }))
    return;
  refuse(row.where, "${} is '{}', which asks for {}. shoal does not have that: remove the key.", name,
         io::excerpt(io::join(row.tokens, " ")), key.feature);
}

void refuse_recruitment(const io::ConfigEntry::Row& row) {
  const std::string& code = row.tokens.front();
  if (io::is_among(code, "90 91 92 93 290 293 490 493")) {
    refuse(row.where,
           "$stockRecruitmentModelCode is {}, which asks for a spline as the recruitment curve. shoal does not have "
           "splines: choose another code.",
           code);
  }
  const std::map<std::string, int> renumbered{{"50", 260}, {"51", 201}, {"52", 202},
                                              {"53", 261}, {"991", 1},  {"992", 2}};
  if (renumbered.contains(code))
    refuse(row.where, "$stockRecruitmentModelCode is {}, a curve that SAM now numbers {}. Use that code.", code,
           renumbered.at(code));
}

}  // namespace

std::vector<std::string> later_keys() {
  std::vector<std::string> names;
  for (const LaterKey& key : kLaterKeys) names.emplace_back(key.name);
  return names;
}

void refuse_unbuilt_keys(const std::vector<io::ConfigEntry>& entries) {
  for (const LaterKey& key : kLaterKeys) refuse_later_key(key, entries);
  const io::ConfigEntry* recruitment = find_entry(entries, "stockRecruitmentModelCode");
  if (recruitment != nullptr && !recruitment->rows.empty()) refuse_recruitment(recruitment->flat());
}

void refuse_several_stocks(const io::Value& data, const io::Inputs& inputs) {
  constexpr int kDepth = 2;
  const io::Value& folder = data["folder"];
  if (!folder || data["catch"] || data["index"]) return;
  const std::filesystem::path top = (std::filesystem::path(folder.text()) / "").lexically_normal();
  std::set<std::string> stocks;
  for (const std::filesystem::path& path : inputs.files_in(folder.text(), kDepth)) {
    const std::string name = io::fold(path.filename().string());
    const std::string place = path.parent_path().lexically_normal().lexically_proximate(top).generic_string();
    const bool is_weights = name.ends_with("sw.dat") || name.ends_with("west.txt");
    const bool is_own = place.empty() || io::is_among(io::fold(place), ". data");
    if (is_own && (is_weights || name.starts_with("index"))) return;
    if (is_weights) stocks.insert(place);
  }
  if (stocks.size() < 2) return;
  refuse(folder.where(),
         "the folder holds several stocks, in {}. shoal does not fit several stocks together, as multiStockassessment "
         "does: give it one of those folders.",
         io::quoted_list(std::vector(stocks.begin(), stocks.end())));
}

}  // namespace shoal::models::sam
