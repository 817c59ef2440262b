#pragma once

#include <filesystem>
#include <streambuf>
#include <system_error>

namespace shoal::platform {

/// A file that is created, or emptied, and stays open until it is on the disk. Without that wait, a power cut soon
/// after a rename could leave an empty file under the real name.
///
/// Write to it through a std::ostream, in large pieces: it has no buffer. After an error it writes no more.
class NewFile final : public std::streambuf {
 public:
  explicit NewFile(const std::filesystem::path& path);
  NewFile(const NewFile&) = delete;
  NewFile& operator=(const NewFile&) = delete;
  ~NewFile() override;

  /// Begins what finish waits for, so that several files can share one wait. It only saves time, and only on Linux.
  void start_to_disk() const;
  /// Waits until it is on the disk, and closes it.
  void finish();
  /// The first, since it was opened.
  [[nodiscard]] std::error_code error() const { return {error_, std::generic_category()}; }

 protected:
  std::streamsize xsputn(const char* text, std::streamsize size) override;
  int_type overflow(int_type letter) override;

 private:
  int descriptor_;
  int error_;
};

}  // namespace shoal::platform
