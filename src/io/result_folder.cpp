#include "io/result_folder.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <system_error>

#include "io/json.hpp"
#include "io/table.hpp"
#include "platform/files.hpp"
#include "platform/new_file.hpp"

namespace shoal::io {
namespace {

namespace fs = std::filesystem;

constexpr const char* kSummary = "summary.json";

/// Files under temporary names, removed unless they are put in place.
class Staging {
 public:
  Staging() = default;
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;
  ~Staging() {
    open_.clear();  // Windows cannot remove an open file.
    std::error_code ignored;
    for (const File& file : files_) fs::remove(file.temporary, ignored);
  }

  void add(const fs::path& path, const std::function<void(std::ostream&)>& write) {
    constexpr std::size_t kMostOpen = 32;
    if (open_.size() == kMostOpen) flush();
    const fs::path folder = path.parent_path();
    if (!folder.empty() && folder != last_folder_) fs::create_directories(last_folder_ = folder);
    files_.push_back({path, folder / ("." + path.filename().string() + ".part")});
    std::ostream stream(&open_.emplace_back(files_.back().temporary));
    write(stream);
    require_written(path, open_.back());
  }

  /// Sends the open files to the disk together, which costs less than each as it is written. Nothing is lost if that
  /// fails.
  void flush() {
    for (const platform::NewFile& file : open_) file.start_to_disk();
    for (; !open_.empty(); open_.pop_front()) {
      open_.front().finish();
      require_written(files_[files_.size() - open_.size()].path, open_.front());
    }
  }

  void put_in_place() {
    flush();
    for (const File& file : files_) platform::replace_file(file.temporary, file.path);
    files_.clear();
  }

 private:
  struct File {
    fs::path path;
    fs::path temporary;
  };

  static void require_written(const fs::path& path, const platform::NewFile& file) {
    if (!file.error()) return;
    throw std::runtime_error(
        fmt::format("cannot write {}: {}. Earlier results are untouched.", path.string(), file.error().message()));
  }

  std::vector<File> files_;
  std::deque<platform::NewFile> open_;  // The last of those.
  fs::path last_folder_;
};

std::vector<std::string> listed_files(const fs::path& folder) {
  std::vector<std::string> names;
  const std::optional<Value> summary = read_summary(folder);
  if (!summary || !(*summary)["files"].is_list()) return names;
  for (const Value& name : (*summary)["files"].items()) {
    const bool inside =
        name.is_text() && !fs::path(name.text()).has_root_path() && name.text().find("..") == std::string::npos;
    if (inside) names.push_back(name.text());
  }
  return names;
}

void require_free_names(const fs::path& folder, const std::vector<ResultFile>& files) {
  for (const ResultFile& file : files) {
    if (fs::exists(folder / file.name))
      refuse({(folder / file.name).string()},
             "this file is in the way. Choose another --out, or replace it with --force.");
  }
}

}  // namespace

void check_result_folder(const fs::path& folder, bool replace) {
  std::error_code error;
  fs::path existing = fs::absolute(folder, error);
  while (!fs::exists(existing, error) && existing.has_relative_path()) existing = existing.parent_path();
  if (!fs::is_directory(existing, error) || !platform::can_write_in(existing)) {
    refuse({folder.string()},
           "results cannot go here, because '{}' is not a folder that you can write to. Choose "
           "another --out.",
           existing.string());
  }
  for (const char* name : {kSummary, "report.html", "series.csv", "parameters.csv"}) {
    if (!replace && fs::exists(folder / name, error)) {
      refuse({folder.string()},
             "this folder holds results already. Choose another --out, or replace them with --force.");
    }
  }
  for (const std::string& name : listed_files(folder)) {
    if (platform::is_held_open(folder / name))
      refuse({(folder / name).string()},
             "another program has this file open. Close it there, or choose another --out.");
  }
}

void write_result_folder(const fs::path& folder, bool replace, std::vector<ResultFile> files, Value summary) {
  check_result_folder(folder, replace);
  if (!replace) require_free_names(folder, files);
  std::vector<std::string> names;
  for (const ResultFile& file : files) names.push_back(file.name);
  summary.set("files", names);
  files.push_back({kSummary, [&](std::ostream& stream) { stream << to_json(summary); }});

  Staging staging;
  for (const ResultFile& file : files) staging.add(folder / file.name, file.write);
  staging.flush();
  const std::vector<std::string> earlier = listed_files(folder);
  // Without a summary in between, a crash cannot leave two runs' files looking like one's.
  fs::remove(folder / kSummary);
  std::error_code ignored;
  for (const std::string& name : earlier) fs::remove(folder / name, ignored);
  staging.put_in_place();
}

void replace_report(const fs::path& folder, const std::vector<ResultFile>& files, Value summary) {
  check_result_folder(folder, true);
  std::vector<std::string> names;
  std::vector<std::string> outdated;
  for (const std::string& name : listed_files(folder))
    (name == "report.html" || name.starts_with("figures/") ? outdated : names).push_back(name);
  Staging staging;
  for (const ResultFile& file : files) {
    staging.add(folder / file.name, file.write);
    names.push_back(file.name);
    std::erase(outdated, file.name);
  }
  summary.set("files", names);
  staging.add(folder / kSummary, [&](std::ostream& stream) { stream << to_json(summary); });
  staging.put_in_place();
  std::error_code ignored;
  for (const std::string& name : outdated) fs::remove(folder / name, ignored);
}

void write_report_alone(const fs::path& folder, bool replace, const std::vector<ResultFile>& files) {
  check_result_folder(folder, true);
  if (fs::exists(folder / kSummary))
    refuse({folder.string()}, "this folder holds the results of another run. Choose another --out.");
  if (!replace) require_free_names(folder, files);
  Staging staging;
  for (const ResultFile& file : files) staging.add(folder / file.name, file.write);
  staging.put_in_place();
}

void write_whole_file(const fs::path& path, const std::string& content) {
  Staging staging;
  staging.add(path, [&](std::ostream& stream) { stream << content; });
  staging.put_in_place();
}

Table read_result_table(const fs::path& folder, const std::string& name) {
  const fs::path path = folder / (name + ".csv");
  std::ifstream stream(path, std::ios::binary);
  Table table = read_csv(name, stream);
  if (table.rows() == 0)
    refuse({path.string()}, "this part of the saved results is missing or cut short. Run the command again.");
  return table;
}

std::string read_whole_file(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

std::optional<Value> read_summary(const fs::path& folder) {
  std::optional<Value> summary = parse_json(read_whole_file(folder / kSummary));
  if (!summary || !summary->is_table()) return std::nullopt;
  summary->locate({(folder / kSummary).string()});
  return summary;
}

}  // namespace shoal::io
