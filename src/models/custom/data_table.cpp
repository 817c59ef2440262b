// The ways in which [data] can give a table.
#include <algorithm>
#include <cmath>

#include "io/limits.hpp"
#include "io/lowestoft.hpp"
#include "io/selection.hpp"
#include "io/text.hpp"
#include "models/common/table_source.hpp"
#include "models/custom/setup.hpp"

namespace shoal::models::custom {
namespace {

using io::Csv;
using io::Value;

DataTable from_age_table(const io::AgeTable& table) {
  DataTable found{.where = table.where};
  if (!table.years().empty()) found.axes.push_back(Axis::kYear);
  if (!table.ages().empty()) found.axes.push_back(Axis::kAge);
  for (const int year : table.years().or_one()) {
    for (const int age : table.ages().or_one()) {
      Index index;
      for (const Axis axis : found.axes) index.push_back(axis == Axis::kYear ? year : age);
      found.cells[index] = {table(year, age), table.places(year, age)};
    }
  }
  return found;
}

DataTable read_series_in_study(const Value& setting) {
  setting.allow({"first_year", "values"});
  const int first = setting.require("first_year").whole(0, 9999);
  const std::vector<Value>& values = setting["values"].items();
  io::AgeTable table(io::checked_years(first, first + static_cast<int>(values.size()) - 1, setting.where()), {}, 0.0,
                     setting.where());
  for (const int year : table.years()) {
    const Value& value = values[year - first];
    table(year, 0) = value.is_text() && io::is_missing_mark(value.text()) ? io::kMissing : value.number();
  }
  return from_age_table(table);
}

DataTable read_tuning_file(const Value& setting, io::Inputs& inputs) {
  setting.allow({"file", "survey"});
  const Value& file = setting.require("file");
  const std::vector<io::Survey> surveys = read_lowestoft_surveys(inputs.read(file.text(), file.where()), inputs);
  std::vector<std::string> names;
  for (const io::Survey& survey : surveys) names.push_back(survey.name);
  const io::Survey& survey = surveys[setting["survey"].choice(names)];
  DataTable table = from_age_table(survey.values);
  if (!survey.aggregate) return table;
  DataTable by_year{.axes = {Axis::kYear}, .where = table.where};
  for (const auto& [index, cell] : table.cells) by_year.cells[{index[0]}] = cell;
  return by_year;
}

/// The names of the columns that hold a long table's indices.
std::vector<Value> key_settings(const Value& setting) {
  const Value& by = setting["by"] ? setting["by"] : setting["year"];
  if (by.is_list() && by.items().empty()) by.expected("one column or more");
  return by.is_list() ? by.items() : std::vector<Value>(1, by);
}

/// A file with one value in a row, which is found by the row's number or by the columns that the study names.
class LongTableReader {
 public:
  LongTableReader(const Value& setting, const std::string& known_column, Texts& texts, io::Inputs& inputs)
      : setting_(setting),
        source_(read_table_setting(setting, {"column", "scale", "by", "year"})),
        csv_(inputs.read_table(
            {source_.file.path, source_.file.named_at, source_.file.sheet, source_.file.likely_sheets, known_column})),
        year_(setting["year"] ? csv_.require(setting["year"].text()) : csv_.find("year")),
        texts_(texts),
        inputs_(inputs) {}

  DataTable by_row(const std::string& column_name) {
    if (setting_["column"]) setting_["column"].expected("left out, since the equations name the columns of rows");
    const int column = csv_.require(column_name);
    DataTable table{.axes = {Axis::kRow}, .where = csv_.header()};
    const bool is_numeric = csv_.holds_numbers(column);
    for (const Csv::Row* row : select_rows(csv_, source_.selection, {&column, 1}, inputs_)) {
      const auto number = static_cast<double>(table.cells.size() + 1);
      table.cells[{number}] = {value_in(*row, column, is_numeric), csv_.place(*row, column)};
      if (year_) table.row_years.push_back(csv_.whole(*row, *year_));
    }
    return table;
  }

  DataTable by_columns(const std::string& name, bool is_observed) {
    DataTable table{.where = csv_.header()};
    const std::vector<int> keys = key_columns(table.axes);
    const int column = value_column(name, keys);
    std::vector<bool> are_numeric;
    for (const int key : keys) are_numeric.push_back(csv_.holds_numbers(key));
    const bool is_numeric = csv_.holds_numbers(column);
    io::TableAccount& account = inputs_.account().table(csv_.header().file);
    std::map<Index, const Csv::Row*> sources;
    for (const Csv::Row* row : select_rows(csv_, source_.selection, {&column, 1}, inputs_)) {
      Index index;
      for (std::size_t i = 0; i < keys.size(); ++i) {
        index.push_back(label_in(*row, keys[i], are_numeric[i]));
        account.mark(csv_.place(*row, keys[i]), account.fate({io::Stage::kLabel}));
      }
      const DataTable::Cell cell{value_in(*row, column, is_numeric) * (is_numeric ? source_.scale : 1.0),
                                 csv_.place(*row, column)};
      const double kept = table.cells.try_emplace(index, cell).first->second.value;
      const Csv::Row* first = sources.try_emplace(index, row).first->second;
      if (first == row) continue;
      // A survey's timing, say, is repeated for each of its ages.
      if (is_observed || (kept != cell.value && !(std::isnan(kept) && std::isnan(cell.value))))
        refuse_repeat(csv_, *first, *row, texts_.show(name, index));
      account.mark(cell.place, account.fate({io::Stage::kPassed, "they repeat an earlier row's value"}));
    }
    return table;
  }

 private:
  std::vector<int> key_columns(std::vector<Axis>& axes) const {
    std::vector<int> keys;
    for (const Value& key : key_settings(setting_)) {
      keys.push_back(csv_.require(key.text()));
      if (std::ranges::count(keys, keys.back()) > 1) key.expected("named once");
      axes.push_back(keys.back() == year_ ? Axis::kYear : keys.back() == csv_.find("age") ? Axis::kAge : Axis::kOther);
    }
    for (std::size_t i = keys.size(); i-- > 0 && !find_axis(axes, Axis::kAge);) {
      if (axes[i] == Axis::kOther && csv_.holds_numbers(keys[i])) axes[i] = Axis::kAge;
    }
    return keys;
  }

  [[nodiscard]] int value_column(const std::string& name, const std::vector<int>& keys) const {
    if (!source_.selection.column.empty()) return csv_.require(source_.selection.column);
    std::vector<int> others = value_columns(csv_, source_.selection);
    std::erase_if(others, [&](int column) { return std::ranges::count(keys, column) > 0; });
    if (const std::optional<int> named = csv_.find(name)) return *named;
    if (others.size() != 1)
      refuse(setting_.where(), "'{}' does not say which column to read. Add column = \"...\".", name);
    return others[0];
  }

  double label_in(const Csv::Row& row, int column, bool is_numeric) {
    constexpr double kLargestLabel = 1e6;
    if (column == year_)
      return io::checked_years(csv_.whole(row, column), csv_.whole(row, column), csv_.where(row)).first;
    const double label = column == csv_.find("age") ? csv_.whole(row, column) : value_in(row, column, is_numeric);
    if (Texts::is_text(label) || std::abs(label) < kLargestLabel) return label;
    refuse(csv_.where(row), "'{}' is missing or too large, so the row cannot be placed. Correct it.",
           csv_.names()[column]);
  }

  double value_in(const Csv::Row& row, int column, bool is_numeric) {
    if (is_numeric) return csv_.number(row, column);
    return io::is_missing_mark(row.cells[column]) ? io::kMissing : texts_.add(row.cells[column]);
  }

  const Value& setting_;
  TableSetting source_;
  const Csv& csv_;
  std::optional<int> year_;
  Texts& texts_;
  io::Inputs& inputs_;
};

}  // namespace

int DataTable::year_of(const Index& index) const {
  return row_years.empty() ? label_on(axes, Axis::kYear, index) : row_years[static_cast<std::size_t>(index[0]) - 1];
}

DataTable read_data_table(const std::string& name, const Value& setting, bool is_observed, Span ages, Texts& texts,
                          io::Inputs& inputs) {
  const auto has = [&](std::string_view key) { return setting.is_table() && setting[key]; };
  const bool is_by_row = has("by") && setting["by"].is_text() && setting["by"].text() == "row";
  const std::size_t mark = name.find('$');
  if (is_by_row != (mark != std::string::npos)) {
    refuse(
        setting.where(),
        R"(the equations use '{}', but a table has columns, as in {}$count, if and only if it has by = "row". Change one of the two.)",
        name, setting.key());
  }
  if (is_by_row && has("scale")) setting["scale"].expected("left out for a table of rows");
  if (is_by_row) return LongTableReader(setting, name.substr(mark + 1), texts, inputs).by_row(name.substr(mark + 1));
  if (has("by") || has("year")) {
    const std::vector<Value> keys = key_settings(setting);
    return LongTableReader(setting, keys[0].text(), texts, inputs).by_columns(name, is_observed);
  }
  if (has("values")) return read_series_in_study(setting);
  if (has("survey")) return read_tuning_file(setting, inputs);
  if (setting.is_numeric()) return from_age_table({{}, {}, setting.number(), setting.where()});
  if (setting.is_list() && ages.empty())
    refuse(setting.where(), "a list gives '{}' by age, but the model has no ages. Set ages = [first, last].", name);
  return from_age_table(read_table(setting, {}, ages, inputs));
}

}  // namespace shoal::models::custom
