#include "platform/files.hpp"

#include <cerrno>
#include <cstdlib>
#include <string>

#include <fcntl.h>
#ifdef _WIN32
#include <io.h>
#include <windows.h>
#else
#include <unistd.h>
#endif

namespace shoal::platform {

void start_to_disk([[maybe_unused]] const std::filesystem::path& file) {
#ifdef __linux__
  const int opened = open(file.c_str(), O_RDONLY | O_CLOEXEC);
  if (opened < 0) return;
  sync_file_range(opened, 0, 0, SYNC_FILE_RANGE_WRITE);
  close(opened);
#endif
}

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

bool reaches_disk(const std::filesystem::path& file) {
  const int opened = _wopen(file.c_str(), _O_WRONLY | _O_BINARY);
  const bool synced = opened >= 0 && _commit(opened) == 0;
  if (opened >= 0) _close(opened);
  return synced;
}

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

bool reaches_disk(const std::filesystem::path& file) {
  const int opened = open(file.c_str(), O_RDONLY | O_CLOEXEC);
  if (opened < 0) return false;
#ifdef __APPLE__
  const bool synced = fsync(opened) == 0 || errno == EINVAL;
#else
  const bool synced = fdatasync(opened) == 0 || errno == EINVAL;
#endif
  close(opened);
  return synced;
}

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
