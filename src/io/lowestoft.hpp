// The Lowestoft (ICES) file format.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "io/age_table.hpp"
#include "io/inputs.hpp"

namespace shoal::io {

/// Whether it starts as one does: two title lines, and then two years, two ages and a format code.
bool is_lowestoft_table(const TextFile& file);

/// A table in format 1, 2, 3 or 5, expanded to all the years and ages of its header. `purpose` is for the account.
AgeTable read_lowestoft_table(const TextFile& file, const std::string& purpose, Inputs& inputs);

/// A square matrix over ages for each year, whose rows stand where a table has its years.
struct YearlyMatrices {
  Location where;
  std::map<int, AgeTable> by_year;
};

/// In format 1, a matrix for each year in turn. In format 2, one for all years.
YearlyMatrices read_lowestoft_matrices(const TextFile& file, const std::string& purpose, Inputs& inputs);

struct Survey {
  std::string name;
  double timing = 0.0;     ///< share of the year gone at the middle of the survey
  bool aggregate = false;  ///< one value a year, which the table holds at age 0
  AgeTable values;         ///< divided by effort, and missing where that is not positive
};

std::vector<Survey> read_lowestoft_surveys(const TextFile& file, Inputs& inputs);

}  // namespace shoal::io
