// Files and folders for tests and benchmarks.
#pragma once

#include <filesystem>
#include <string>

namespace shoal::testing {

namespace fs = std::filesystem;

/// A file or folder of the project.
fs::path project_path(const std::string& relative);
/// One under SHOAL_REFERENCE_DIR, which may not exist.
fs::path reference_path(const std::string& relative);
bool has_reference();

/// Throws if there is none.
std::string read_file(const fs::path& path);
void write_file(const fs::path& path, const std::string& content);

/// A new folder that is removed with the object.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  [[nodiscard]] const fs::path& path() const { return path_; }
  fs::path operator/(const std::string& name) const { return path_ / name; }
  /// Returns the file's path.
  fs::path write(const std::string& name, const std::string& content) const;  // NOLINT(modernize-use-nodiscard)
  /// Replaces the first occurrence in a file, and throws if there is none.
  void edit(const std::string& name, const std::string& from, const std::string& to) const;

 private:
  fs::path path_;
};

/// Fills a folder with links to the files of a SAM reference case, and to those that it takes from another. `name` is a
/// path from the reference folder "sam".
void link_sam_case(const std::string& name, const fs::path& folder);

}  // namespace shoal::testing
