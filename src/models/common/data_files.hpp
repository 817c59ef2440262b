// Finding a stock's files in a folder, by the names that SAM and ICES give them.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "io/inputs.hpp"
#include "io/value.hpp"

namespace shoal::models {

/// By its extension.
bool is_data_file(const std::filesystem::path& path);

struct DataFolder {
  std::filesystem::path path;
  std::string prefix;  ///< common to the files' names, as in "herring_cn.dat"; usually empty

  /// The file with this stem, with the prefix or else without, that ends in .dat, .txt or .csv.
  [[nodiscard]] std::optional<std::filesystem::path> find(const std::string& stem, const io::Inputs& inputs) const;
};

/// Where the files are for a [data] table that has a `folder`: in it, or in its subfolder "data".
DataFolder find_data_folder(const io::Value& data, const io::Inputs& inputs);

/// A study's [data] table, with each key that it lacks filled in from `folder` if a file of a usual name is there:
/// SAM's (cn.dat), those of ICES (canum.txt), or those in an ICES index file.
io::Value with_folder_files(const io::Value& data, io::Inputs& inputs);

/// Enters the files of `folder` that have not been read in the account, and warns of any that SAM would have fitted.
void pass_over_folder(const io::Value& data, io::Inputs& inputs);

/// The entry for `key`, or a refusal that names the usual file.
const io::Value& require_data(const io::Value& data, const std::string& key);

}  // namespace shoal::models
