#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "io/location.hpp"

namespace shoal::io {

/// A file as UTF-8 lines without their ends.
struct TextFile {
  std::string name;
  std::vector<std::string> lines;

  /// Of lines[index].
  [[nodiscard]] Location at(std::size_t index) const { return {name, static_cast<int>(index) + 1}; }
};

/// Accepts UTF-8 and UTF-16 with or without a byte-order mark, Windows-1252, and LF, CRLF or CR.
TextFile decode_text(std::string name, std::string bytes);

/// In hexadecimal.
std::string sha256(const std::string& bytes);

/// The one way in for a study's files. It keeps a record of what was read and of what the user should know.
class Inputs {
 public:
  /// Relative paths start at `folder`. If `confined`, nothing outside it is read or looked at.
  explicit Inputs(std::filesystem::path folder, bool confined = false)
      : folder_(std::move(folder)), confined_(confined) {}

  /// `named_at` is where the user gave the path.
  TextFile read(const std::filesystem::path& path, const Location& named_at);
  /// The file in `subfolder` with this name in any letter case.
  [[nodiscard]] std::optional<std::filesystem::path> find(const std::filesystem::path& subfolder,
                                                          const std::string& name) const;
  [[nodiscard]] bool has_folder(const std::filesystem::path& subfolder) const;

  void warn(const Location& where, const std::string& message);

  /// SHA-256 by path.
  [[nodiscard]] const std::map<std::string, std::string>& hashes() const { return hashes_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  [[nodiscard]] std::filesystem::path resolve(const std::filesystem::path& path, const Location& named_at) const;

  std::filesystem::path folder_;
  bool confined_;
  std::map<std::string, std::string> hashes_;
  std::vector<std::string> warnings_;
  /// The files of each folder that has been searched, by their folded names.
  mutable std::map<std::string, std::multimap<std::string, std::filesystem::path>> listings_;
};

}  // namespace shoal::io
