// Reading tables from bytes, and showing them as text that is easy to compare.
#pragma once

#include <string>
#include <vector>

#include "io/lowestoft.hpp"
#include "io/selection.hpp"
#include "studies/study.hpp"
#include "tests/helpers.hpp"

namespace shoal::testing {

inline std::string shown(const io::AgeTable& table) {
  std::string text = table.years().text() + " x " + table.ages().text() + ":";
  for (const int year : table.years()) {
    for (const int age : table.ages()) text += fmt::format(" {}", table(year, age));
  }
  return text;
}

inline std::string as_csv(const std::string& bytes) {
  io::Inputs inputs(".");
  const io::Csv csv(split_into_cells(io::decode_text("f.csv", bytes)), inputs.account().table("f.csv"));
  return shown(read_age_table(csv, {}, inputs));
}

inline std::string as_lowestoft(const std::string& bytes) {
  io::Inputs inputs(".");
  return shown(read_lowestoft_table(io::decode_text("f.dat", bytes), "catch", inputs));
}

/// The account that 'shoal check' gives, a line for each entry: "source | part | fate | reason".
inline std::vector<std::string> account_of(const Study& study) {
  const Result result = check(study);
  const Table& table = result.table("account");
  std::vector<std::string> lines(table.rows());
  for (const Column& column : table.columns) {
    for (std::size_t i = 0; i < lines.size(); ++i) lines[i] += (lines[i].empty() ? "" : " | ") + column.text[i];
  }
  return lines;
}

/// The numbers that a model is fitted to.
inline std::vector<double> data_of(const Study& study) {
  return study.loaded().model->declare(models::Gaps::kKeep).data;
}

}  // namespace shoal::testing
