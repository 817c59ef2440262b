#pragma once

#include <string>
#include <vector>

#include "io/value.hpp"

namespace shoal::testing {

/// The folders of the SAM reference data.
const std::vector<std::string>& sam_reference_cases();

/// A JSON file under tests/reference or, failing that, under SHOAL_REFERENCE_DIR.
io::Value reference_json(const std::string& relative);

/// The numbers of a list, or of a table of lists and single numbers, in order. A null is NaN.
std::vector<double> numbers_in(const io::Value& value);

/// Each of SAM's options, as settings to lay over a SyntheticStock folder that write_option_files has added to.
struct SamOption {
  std::string name;
  std::vector<std::string> settings;
};
const std::vector<SamOption>& sam_options();

/// Writes a synthetic stock that has gaps in its data, with the further files that options use.
void write_option_files(const std::string& folder);

}  // namespace shoal::testing
