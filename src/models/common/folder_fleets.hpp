// The fleets that a folder has beside its one catch and its surveys, found by the names that SAM's users give to files.
#pragma once

#include <vector>

#include "io/inputs.hpp"
#include "io/value.hpp"
#include "models/common/fleets.hpp"

namespace shoal::models {

/// Each as a study's [fleets] table would give it: under its name, with `kind`, `file` and any tables of its own.
/// `found` is `data` after with_folder_files().
/// Files that `further` has no place for are left for pass_over_folder() to report.
io::Value folder_fleets(const io::Value& data, const io::Value& found, const FurtherFleets& further,
                        io::Inputs& inputs);

/// The same for its tag.dat.
io::Value folder_tags(const io::Value& data, io::Inputs& inputs);

/// The names in the folder's sumof_N.dat, for the sum that is the Nth of `fleets`. Empty if there is no such file.
std::vector<std::string> folder_members(const io::Value& data, const std::vector<Fleet>& fleets, int sum,
                                        io::Inputs& inputs);

}  // namespace shoal::models
