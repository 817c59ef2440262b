#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "io/value.hpp"
#include "shoal/table.hpp"

namespace shoal::io {

struct ResultFile {
  std::string name;  ///< relative to the folder
  std::function<void(std::ostream&)> write;
};

/// Refuses a folder that cannot be written, or that holds results unless `replace`.
void check_result_folder(const std::filesystem::path& folder, bool replace);

/// Writes the files and then summary.json, which gains their names. Every file is complete under a temporary name
/// before any takes its place, so a full disk leaves earlier results as they were. With `replace`, files that the
/// earlier summary lists are removed, and no others.
void write_result_folder(const std::filesystem::path& folder, bool replace, std::vector<ResultFile> files,
                         Value summary);

/// Puts these files in place of the report and figures that the folder's `summary` lists, and lists them there instead.
void replace_report(const std::filesystem::path& folder, const std::vector<ResultFile>& files, Value summary);

/// Into a folder that holds no results. Refuses files that are in the way, unless `replace`.
void write_report_alone(const std::filesystem::path& folder, bool replace, const std::vector<ResultFile>& files);

/// Writes one file, whole or not at all.
void write_whole_file(const std::filesystem::path& path, const std::string& content);

/// Of a file that shoal itself wrote. Empty if it cannot be read.
std::string read_whole_file(const std::filesystem::path& path);

/// Refuses one that is absent or empty.
Table read_result_table(const std::filesystem::path& folder, const std::string& name);

/// The summary.json of a folder, if it has a readable one.
std::optional<Value> read_summary(const std::filesystem::path& folder);

}  // namespace shoal::io
