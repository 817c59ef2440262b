#include "platform/files.hpp"

#include <cerrno>
#include <cstdlib>
#include <string>

#include <fcntl.h>
#ifdef _WIN32
#include <windows.h>
#else
#include <unistd.h>
#endif

namespace shoal::platform {

#ifdef _WIN32

namespace {

/// Why the file cannot be opened with this access, or 0.
DWORD open_error(const std::filesystem::path& path, DWORD access) {
  const HANDLE file = CreateFileW(path.c_str(), access, FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE, nullptr,
                                  OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS, nullptr);
  if (file == INVALID_HANDLE_VALUE) return GetLastError();
  CloseHandle(file);
  return 0;
}

}  // namespace

bool can_write_in(const std::filesystem::path& folder) {
  return open_error(folder, FILE_ADD_FILE) != ERROR_ACCESS_DENIED;
}

bool is_held_open(const std::filesystem::path& file) {
  constexpr int kTries = 20;
  for (int tries = 0; tries < kTries; ++tries) {
    if (open_error(file, DELETE) != ERROR_SHARING_VIOLATION) return false;
    Sleep(50);
  }
  return true;
}

void replace_file(const std::filesystem::path& from, const std::filesystem::path& to) {
  if (is_held_open(from) || is_held_open(to))
    throw std::system_error(EBUSY, std::generic_category(), "another program has " + to.string() + " open");
  std::filesystem::rename(from, to);
}

// Every file system of Windows has locks.
std::error_code lock_error_beside(const std::filesystem::path& /*file*/) { return {}; }

#else

bool can_write_in(const std::filesystem::path& folder) { return access(folder.c_str(), W_OK | X_OK) == 0; }

bool is_held_open(const std::filesystem::path& /*file*/) { return false; }

void replace_file(const std::filesystem::path& from, const std::filesystem::path& to) {
  std::filesystem::rename(from, to);
}

std::error_code lock_error_beside(const std::filesystem::path& file) {
  std::string trial = file.string() + "-lock-XXXXXX";
  const int descriptor = mkstemp(trial.data());
  if (descriptor < 0) return {};
  struct flock whole{};
  whole.l_type = F_WRLCK;
  const int error = fcntl(descriptor, F_SETLK, &whole) == 0 ? 0 : errno;
  close(descriptor);
  unlink(trial.c_str());
  return {error, std::generic_category()};
}

#endif

}  // namespace shoal::platform
