#include "models/common/fleets.hpp"

#include <cmath>
#include <utility>

#include "io/limits.hpp"
#include "io/lowestoft.hpp"
#include "io/text.hpp"
#include "models/common/catch_parts.hpp"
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

class FleetReader {
 public:
  FleetReader(const Value& study, const Value& data, bool has_catch, io::Inputs& inputs)
      : study_(study), data_(data), has_catch_(has_catch), inputs_(inputs) {}

  std::vector<Fleet> read() && {
    if (has_catch_) read_catch();
    read_survey_files();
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

  void read_catch() {
    fleets_.push_back(fleet_from_table(kCatchFleet, read_total_catch(data_, inputs_)));
    if (fleets_.front().aggregate) refuse(fleets_.front().values.where, "the catch has no ages. Give catch at age.");
  }

  void read_survey_files() {
    if (const Value& file = data_["surveys"]) {
      for (io::Survey& survey : read_lowestoft_surveys(inputs_.read(file.text(), file.where()), inputs_)) {
        std::string name = survey.name;
        for (int copy = 2; find_fleet(name) != nullptr; ++copy) name = fmt::format("{} ({})", survey.name, copy);
        fleets_.push_back({name, std::move(survey.values), survey.aggregate, {{}, {}, survey.timing}});
      }
    }
    std::vector<std::string> names;
    for (const Fleet& fleet : fleets_) names.push_back(fleet.name);
    for (const Value& entry : study_["fleets"].entries()) {
      if (&fleet_settings(study_, entry.key()) != &entry)
        refuse(entry.where(), "'{}' is given twice. Keep one.", entry.key());
      const bool known = find_fleet(entry.key()) != nullptr;
      if (known && entry["file"])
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
      if (own[key] && has_catch_ && &fleet == &fleets_.front()) {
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
      if (fleet.aggregate) refuse(ages.where(), "'{}' is an aggregate index and has no ages. Remove this.", fleet.name);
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
};

}  // namespace

std::vector<Fleet> read_fleets(const Value& study, const Value& data, io::Inputs& inputs) {
  return FleetReader(study, data, true, inputs).read();
}

std::vector<Fleet> read_surveys_alone(const Value& study, const Value& data, io::Inputs& inputs) {
  return FleetReader(study, data, false, inputs).read();
}

std::vector<std::string> fleet_data_keys() { return {"file", "timing", "years", "ages", "plus_group", "use"}; }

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
