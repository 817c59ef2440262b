#include "models/common/fleets.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/limits.hpp"
#include "io/lowestoft.hpp"
#include "io/text.hpp"
#include "models/common/catch_parts.hpp"
#include "models/common/folder_fleets.hpp"
#include "models/common/table_source.hpp"
#include "models/future_data.hpp"
#include "models/problem.hpp"

namespace shoal::models {
namespace {

using io::Value;

Fleet fleet_from_table(const std::string& name, AgeTable table) {
  Fleet fleet{name, std::move(table)};
  if (fleet.years().empty()) refuse(fleet.values.where, "'{}' has no years. Add a column named 'year'.", name);
  fleet.aggregate = fleet.ages().empty();
  if (fleet.aggregate) fleet.values = restrict_table(fleet.values, fleet.years(), {0, 0}, name);
  return fleet;
}

FleetKind kind_of(const Value& entry) {
  return entry["kind"].choice_or(FleetKind::kSurvey, {"catch", "survey", "component", "sum", "tags"});
}

/// Without the years at either end in which nothing was seen.
Fleet component_from_table(const std::string& name, AgeTable table) {
  Fleet fleet = fleet_from_table(name, std::move(table));
  Span seen;
  for (const int year : fleet.years()) {
    for (const int period : fleet.ages()) {
      if (fleet.values(year, period) > 0.0) seen = seen.hull({year, year});
    }
  }
  if (!seen.empty()) fleet.values = restrict_table(fleet.values, seen, fleet.ages(), name);
  fleet.aggregate = false;
  fleet.kind = FleetKind::kComponent;
  return fleet;
}

Fleet fleet_from_tags(const std::string& name, std::vector<io::TagRow> tags) {
  std::ranges::stable_sort(tags, {}, &io::TagRow::year);
  AgeTable totals({tags.front().year, tags.back().year}, {0, 0}, 0.0, tags.front().where);
  for (const io::TagRow& row : tags) totals(row.year, 0) += row.recaptured;
  return {.name = name, .values = totals, .kind = FleetKind::kTags, .tags = std::move(tags)};
}

class FleetReader {
 public:
  FleetReader(const Value& study, const Value& data, bool has_catch, io::Inputs& inputs)
      : study_(study), data_(data), has_catch_(has_catch), inputs_(inputs) {}

  std::vector<Fleet> read(const std::optional<FurtherFleets>& further = {}) && {
    if (further) read_further(folder_fleets(study_["data"], data_, *further, inputs_));
    if (has_catch_) read_catch();
    read_survey_files();
    // A configuration that has a row for each fleet so far was made without the folder's tags.
    const bool takes_tags = further && further->configured_fleets != std::ssize(fleets_) + new_fleet_count() &&
                            std::ranges::count(fleets_, FleetKind::kTags, &Fleet::kind) == 0;
    const Value tags = takes_tags ? folder_tags(study_["data"], inputs_) : Value();
    for (const Value& entry : tags.entries()) add_further(entry);
    read_new_surveys();
    std::ranges::stable_sort(fleets_, {}, &Fleet::kind);
    for (int i = 0; i < std::ssize(fleets_); ++i) {
      if (fleets_[i].kind == FleetKind::kSum) read_members(i);
    }
    for (Fleet& fleet : fleets_) apply_fleet_settings(fleet);
    return std::move(fleets_);
  }

 private:
  [[nodiscard]] const Fleet* find_fleet(const std::string& name) const {
    for (const Fleet& fleet : fleets_) {
      if (io::fold_name(fleet.name) == io::fold_name(name)) return &fleet;
    }
    return nullptr;
  }

  void add_at_age(const std::string& name, AgeTable table, FleetKind kind) {
    Fleet& fleet = fleets_.emplace_back(fleet_from_table(name, std::move(table)));
    fleet.kind = kind;
    if (fleet.aggregate) refuse(fleet.values.where, "the catch has no ages. Give catch at age.");
  }

  /// Those of the folder, and then those that the study gives a `kind`.
  void read_further(const Value& in_folder) {
    for (const Value& entry : in_folder.entries()) add_further(entry);
    for (const Value& entry : study_["fleets"].entries()) {
      if (kind_of(entry) == FleetKind::kSurvey) continue;
      const Fleet* known = find_fleet(entry.key());
      if (known == nullptr) add_further(entry);
      if (known != nullptr && known->kind != kind_of(entry))
        entry["kind"].expected("left out, since its file tells it");
    }
  }

  void add_further(const Value& entry) {
    if (io::is_among(io::fold_name(entry.key()), "catch landings"))
      refuse(entry.where(), "'{}' is the name of a total of all fleets. Give this fleet another.", entry.key());
    if (fleets_.size() > io::kMaxFleets)
      refuse(entry.where(), "there are more than {} fleets, the limit.", io::kMaxFleets);
    const Value& file = entry.require("file");
    if (kind_of(entry) == FleetKind::kTags) {
      fleets_.push_back(fleet_from_tags(entry.key(), io::read_tags(inputs_.read(file.text(), file.where()), inputs_)));
    } else if (kind_of(entry) == FleetKind::kComponent) {
      fleets_.push_back(component_from_table(entry.key(), read_table(file, {}, {}, inputs_, entry.key())));
    } else {
      add_at_age(entry.key(), read_table(file, {}, {}, inputs_, entry.key()), kind_of(entry));
    }
    fleets_.back().sources = entry;
    fleets_.back().sources.merge(fleet_settings(study_, entry.key()));
    if (&entry == &fleet_settings(study_, entry.key())) declared_.push_back(&entry);
  }

  void read_catch() {
    if (std::ranges::count(fleets_, FleetKind::kCatch, &Fleet::kind) == 0) {
      add_at_age(kCatchFleet, read_total_catch(data_, inputs_), FleetKind::kCatch);
    } else if (data_["catch"] || data_["landings"]) {
      add_unsplit_years(read_total_catch(data_, inputs_));
    }
  }

  /// The years of a total catch that no catch fleet has make a sum fleet.
  void add_unsplit_years(const AgeTable& total) {
    if (std::ranges::count(fleets_, FleetKind::kSum, &Fleet::kind) > 0)
      refuse(total.where, "this total catch would make a sum fleet, and there are sums already. Remove it, or them.");
    std::vector<int> years;
    for (const int year : total.years()) {
      const auto has_year = [&](const Fleet& fleet) { return fleet.is_catch() && fleet.years().contains(year); };
      if (std::ranges::none_of(fleets_, has_year)) years.push_back(year);
    }
    inputs_.use(total, {}, [](int, int) { return "the catch fleets have these years"; });
    if (years.empty()) return;
    const Span unsplit{years.front(), years.back()};
    if (unsplit.count() != std::ssize(years)) {
      refuse(total.where,
             "no catch fleet has {}, which are not consecutive. Give each period as a sum fleet of its own.",
             io::describe_runs(years));
    }
    add_at_age("sum", restrict_table(total, unsplit, total.ages(), {}), FleetKind::kSum);
  }

  void read_members(int sum) {
    std::vector<std::string> catches;
    for (const Fleet& fleet : fleets_) {
      if (fleet.kind == FleetKind::kCatch) catches.push_back(fleet.name);
    }
    std::vector<std::string>& members = fleets_[sum].members;
    const Value& stated = fleet_settings(study_, fleets_[sum].name)["members"];
    for (const Value& name : stated.items()) members.push_back(catches[name.choice(catches)]);
    if (members.empty()) members = folder_members(study_["data"], fleets_, sum, inputs_);
    // In the fleets' order, and once each.
    std::erase_if(catches,
                  [&](const std::string& name) { return !members.empty() && std::ranges::count(members, name) == 0; });
    members = catches;
  }

  void read_survey_files() {
    if (const Value& file = data_["surveys"]) {
      for (io::Survey& survey : read_lowestoft_surveys(inputs_.read(file.text(), file.where()), inputs_)) {
        std::string name = survey.name;
        for (int copy = 2; find_fleet(name) != nullptr; ++copy) name = fmt::format("{} ({})", survey.name, copy);
        fleets_.push_back({name, std::move(survey.values), survey.aggregate, {{}, {}, survey.timing}});
      }
    }
  }

  [[nodiscard]] std::ptrdiff_t new_fleet_count() const {
    return std::ranges::count_if(study_["fleets"].entries(), [&](const Value& entry) {
      return entry["file"] && find_fleet(entry.key()) == nullptr;
    });
  }

  void read_new_surveys() {
    std::vector<std::string> names;
    for (const Fleet& fleet : fleets_) names.push_back(fleet.name);
    for (const Value& entry : study_["fleets"].entries()) {
      if (&fleet_settings(study_, entry.key()) != &entry)
        refuse(entry.where(), "'{}' is given twice. Keep one.", entry.key());
      const bool known = find_fleet(entry.key()) != nullptr;
      if (known && entry["file"] && std::ranges::count(declared_, &entry) == 0)
        refuse(entry.where(), "'{}' has data already. Remove 'file', or rename it.", entry.key());
      if (known) continue;
      if (!entry["file"]) {
        refuse(entry.where(), "there is no fleet '{}'. {} A new fleet needs a 'file'.", entry.key(),
               io::suggest(entry.key(), names));
      }
      if (fleets_.size() > io::kMaxFleets)
        refuse(entry.where(), "there are more than {} surveys, the limit.", io::kMaxFleets);
      fleets_.push_back(fleet_from_table(entry.key(), read_table(entry["file"], {}, {}, inputs_, entry.key())));
      if (!fleets_.back().aggregate) static_cast<void>(entry.require("timing"));
    }
  }

  void apply_fleet_settings(Fleet& fleet) {
    const Value& own = fleet_settings(study_, fleet.name);
    for (const char* key : {"timing", "use", "ages", "years"}) {
      if (own[key] && fleet.kind == FleetKind::kCatch) {
        refuse(own[key].where(), "the catch takes no '{}'. Cut its years and ages in [data].", key);
      }
    }
    if (own["use"]) fleet.used = own["use"].flag();
    if (const Value& years = own["years"]) {
      if (!fleet.years().covers(years.span())) years.expected("within the fleet's years, " + fleet.years().text());
      fleet.values = restrict_table(fleet.values, years.span(), fleet.ages(), fleet.name);
    }
    fleet.all_ages = fleet.values;
    if (const Value& ages = own["ages"]) {
      if (!fleet.has_ages()) refuse(ages.where(), "'{}' is an index without ages. Remove this.", fleet.name);
      if (!fleet.ages().covers(ages.span())) ages.expected("within the fleet's ages, " + fleet.ages().text());
      fleet.values = restrict_table(fleet.values, fleet.years(), ages.span(), fleet.name);
    }
    if (own["timing"]) read_timing(fleet, own["timing"]);
  }

  /// One number, or a table from which each year takes the value at its first age that has one.
  void read_timing(Fleet& fleet, const Value& setting) {
    if (setting.is_numeric()) {
      fleet.timings = {{}, {}, setting.number(0.0, 1.0)};
      return;
    }
    const AgeTable table = restrict_table(read_table(setting, fleet.years(), fleet.ages(), inputs_, fleet.name),
                                          fleet.years(), fleet.ages(), "the timing");
    fleet.timings = {fleet.years(), {}, 0.0};
    for (const int year : fleet.years()) {
      int taken = kNone;
      for (int age = fleet.ages().last; age >= fleet.ages().first; --age) {
        if (std::isnan(fleet.values(year, age))) continue;
        require_values(restrict_table(table, {year, year}, {age, age}, {}), 0.0, 1.0, "the timing");
        fleet.timings(year, 0) = table(year, age);
        taken = age;
      }
      if (taken == kNone || !fleet.used || (data_["years"] && !data_["years"].span().contains(year))) continue;
      inputs_.use(restrict_table(table, {year, year}, {taken, taken}, {}),
                  fmt::format("the timing of '{}'", fleet.name));
    }
  }

  const Value& study_;
  const Value& data_;
  bool has_catch_;
  io::Inputs& inputs_;
  std::vector<Fleet> fleets_;
  std::vector<const Value*> declared_;  // The entries of [fleets] that read_further() has read.
};

}  // namespace

std::vector<Fleet> read_fleets(const Value& study, const Value& data, const std::optional<FurtherFleets>& further,
                               io::Inputs& inputs) {
  return FleetReader(study, data, true, inputs).read(further);
}

std::vector<Fleet> read_surveys_alone(const Value& study, const Value& data, io::Inputs& inputs) {
  return FleetReader(study, data, false, inputs).read();
}

std::vector<std::string> fleet_data_keys() { return {"file", "timing", "years", "ages", "plus_group", "use"}; }

std::vector<std::string> further_data_keys(const Fleet& fleet) {
  std::vector<std::string> keys{"kind"};
  if (fleet.kind == FleetKind::kSum) keys.emplace_back("members");
  for (const auto& [key, table] : fleet.tables) keys.push_back(key);
  return keys;
}

const Value& fleet_settings(const Value& study, const std::string& name) {
  for (const Value& entry : study["fleets"].entries()) {
    if (io::fold_name(entry.key()) == io::fold_name(name)) return entry;
  }
  return study["fleets"][name];
}

void ignore_all_but_use(const Value& settings) {
  for (const Value& entry : settings.entries()) {
    if (entry.key() != "use") entry.ignore(fmt::format("'{}' is left out", settings.key()));
  }
}

}  // namespace shoal::models
