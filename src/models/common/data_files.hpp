#pragma once

#include <string>

#include "io/text_file.hpp"
#include "io/value.hpp"

namespace shoal::models {

/// A study's [data] table, with each key that it lacks filled in from `folder` if a file of a usual name is there:
/// SAM's (cn.dat), those of ICES (canum.txt), or those in an ICES index file.
io::Value with_folder_files(const io::Value& data, io::Inputs& inputs);

/// The entry for `key`, or a refusal that names the usual file.
const io::Value& require_data(const io::Value& data, const std::string& key);

}  // namespace shoal::models
