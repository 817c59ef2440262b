#include "models/custom/setup.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/text.hpp"

namespace shoal::models::custom {
namespace {

using io::Value;

/// A setting with several lines is the text itself, which is taken to start on the line below its key.
language::Source read_source(const Value& setting, io::Inputs& inputs) {
  if (setting.text().find('\n') != std::string::npos)
    return {setting.text(), setting.where().at(setting.where().line + 1), true};
  const io::TextFile file = inputs.read(setting.text(), setting.where());
  return {io::join(file.lines, "\n") + "\n", file.at(0), true};
}

void read_tables(const Value& data, Setup& setup, io::Inputs& inputs) {
  for (const bool are_lists : {false, true}) {
    for (const auto& [name, about] : setup.equations->names) {
      const Value& setting = data[name.substr(0, name.find('$'))];
      if (about.kind != Kind::kTable || setting.is_list() != are_lists) continue;
      const DataTable& table = setup.tables[name] =
          read_data_table(name, setting, about.is_observed, setup.ages, setup.texts, inputs);
      const Syntax* control = setup.equations->roles.control;
      const bool sets_years = !data["years"] && (about.is_observed || (control != nullptr && control->name == name));
      for (const auto& [index, cell] : table.cells) {
        const int year = table.year_of(index);
        const int age = label_on(table.axes, Axis::kAge, index);
        if (sets_years && year != kNone && !std::isnan(cell.value)) setup.years = setup.years.hull({year, year});
        if (!data["ages"] && age != kNone) setup.ages = setup.ages.hull({age, age});
      }
    }
  }
}

/// A misspelt text would never be equal to anything.
void enter_texts(Setup& setup, io::Inputs& inputs) {
  const Equations& equations = *setup.equations;
  std::map<std::string, std::string> spellings;
  for (const std::string& text : setup.texts.all()) {
    const auto [first, is_new] = spellings.try_emplace(io::fold_name(text), text);
    if (is_new) continue;
    inputs.warn(
        equations.source.where.at(0),
        fmt::format("the data have both '{}' and '{}', which count as different. Spell them alike if they are not.",
                    io::excerpt(first->second), io::excerpt(text)));
    break;
  }
  for (const Syntax* text : equations.texts) setup.texts.add(text->name);
  for (const Syntax* text : equations.compared_texts) {
    if (setup.texts.find(text->name)) continue;
    equations.refuse(*text, fmt::format("nothing in the data or the equations is \"{}\". {}", io::excerpt(text->name),
                                        io::suggest(text->name, setup.texts.all())));
  }
}

/// Of one series, by year.
double recent_value(const std::map<int, double>& values, Span window) {
  double sum = 0.0;
  double count = 0.0;
  double last = values.begin()->second;
  for (const auto& [year, value] : values) {
    if (year <= window.last) last = value;
    if (!window.contains(year)) continue;
    sum += value;
    ++count;
  }
  return count == 0.0 || Texts::is_text(last) ? last : sum / count;
}

bool is_scheduled(const FutureData& schedule, const std::string& fleet, bool is_fishery, int year) {
  if (is_fishery) return year <= schedule.last_catch_year;
  return std::ranges::any_of(schedule.surveys,
                             [&](const FutureSurvey& survey) { return survey.name == fleet && survey.has(year); });
}

}  // namespace

Setup read_setup(const Value& study, io::Inputs& inputs, Value& in_force) {
  study.allow({"equations", "data", "start", "fixed", "lower", "upper"});
  const Value& data = study.require("data");
  std::vector<std::string> keys;
  for (const Value& entry : data.entries()) {
    if (!io::is_among(entry.key(), "years ages")) keys.push_back(entry.key());
  }
  Setup setup{std::make_shared<const Equations>(read_source(study.require("equations"), inputs), keys)};
  if (const Value& years = data["years"])
    setup.years = io::checked_years(years.span().first, years.span().last, years.where());
  if (const Value& ages = data["ages"])
    setup.ages = io::checked_ages(ages.span().first, ages.span().last, ages.where());
  read_tables(data, setup, inputs);
  if (!setup.years.empty()) io::checked_years(setup.years.first, setup.years.last, data.where());
  setup.last_real_year = setup.years.last;
  enter_texts(setup, inputs);
  for (const std::string& key : keys) {
    const auto is_read = [&](const auto& table) { return table.first.substr(0, table.first.find('$')) == key; };
    if (std::ranges::any_of(setup.tables, is_read)) continue;
    data[key].ignore("the equations do not use it");
    inputs.warn(data[key].where(), fmt::format("the equations do not use '{}', so it is not read.", key));
  }
  for (auto& [name, table] : setup.tables) {
    const Syntax* control = setup.equations->roles.control;
    const bool is_observed = setup.equations->names.at(name).is_observed;
    if (!find_axis(table.axes, Axis::kYear) || (!is_observed && (control == nullptr || control->name != name)))
      continue;
    // Later years are the future's to fill. An earlier catch may still be needed, by a lag.
    std::erase_if(table.cells, [&, &own = table](const auto& cell) {
      return own.year_of(cell.first) > setup.years.last || (is_observed && own.year_of(cell.first) < setup.years.first);
    });
  }

  in_force = study;
  Value all_data = data;
  if (!setup.years.empty()) all_data.set("years", setup.years);
  if (!setup.ages.empty()) all_data.set("ages", setup.ages);
  in_force.set("data", all_data);
  return setup;
}

std::string series_name(const Texts& texts, const std::string& name, const std::vector<Axis>& axes,
                        const Index& index) {
  Index others;
  for (std::size_t i = 0; i < axes.size(); ++i) {
    if (axes[i] == Axis::kOther) others.push_back(index[i]);
  }
  return texts.show(name, others);
}

MeasurementKey driver_key(const Setup& setup, const Index& index) {
  const Roles& roles = setup.equations->roles;
  const std::string& name = roles.control->name;
  const DataTable& table = setup.tables.at(name);
  std::string fleet = series_name(setup.texts, name, table.axes, index);
  const bool is_catch = is_of_fishery(name) || (roles.caught != nullptr && roles.caught->name == name);
  if (is_catch && fleet != kCatchFleet && fleet != kLandingsFleet) fleet += " catch";
  return {fleet, table.year_of(index), label_on(table.axes, Axis::kAge, index)};
}

bool is_of_fishery(const std::string& name) {
  const std::vector<std::string> words = io::split(io::fold(name.substr(0, name.find('['))), " _.$");
  return std::ranges::any_of(
      words, [](const std::string& word) { return io::is_among(word, "catch catches landings discards"); });
}

Setup lengthened(Setup setup, Span window, int last_year, const FutureData* schedule) {
  const Syntax* control = setup.equations->roles.control;
  for (auto& [name, table] : setup.tables) {
    if (!find_axis(table.axes, Axis::kYear)) continue;
    const bool is_control = control != nullptr && control->name == name;
    const bool follows_schedule = schedule != nullptr && (is_control || setup.equations->names.at(name).is_observed);
    std::map<Index, std::map<int, double>> series;
    for (const auto& [index, cell] : table.cells) {
      if (!std::isnan(cell.value))
        series[with_label(table.axes, Axis::kYear, index, 0.0)][table.year_of(index)] = cell.value;
    }
    for (const auto& [key, values] : series) {
      const std::string fleet = series_name(setup.texts, name, table.axes, key);
      const bool is_fishery = is_control || is_of_fishery(name);
      const double recent = recent_value(values, window);
      for (const int year : Span{window.last + 1, last_year}) {
        if (values.contains(year) || (follows_schedule && !is_scheduled(*schedule, fleet, is_fishery, year))) continue;
        table.cells[with_label(table.axes, Axis::kYear, key, year)] = {recent, {}};
      }
    }
  }
  setup.years.last = last_year;
  setup.last_real_catch = window.last;
  return setup;
}

}  // namespace shoal::models::custom
