#include "platform/new_file.hpp"

#include <algorithm>
#include <cerrno>
#include <utility>

#include <fcntl.h>
#include <sys/stat.h>
#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

namespace shoal::platform {
namespace {

int open_new(const std::filesystem::path& path) {
#ifdef _WIN32
  return _wopen(path.c_str(), _O_WRONLY | _O_CREAT | _O_TRUNC | _O_BINARY | _O_NOINHERIT, _S_IREAD | _S_IWRITE);
#else
  return open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
#endif
}

/// EINVAL means that the file system has no such wait.
bool reaches_disk(int descriptor) {
#if defined(_WIN32)
  return _commit(descriptor) == 0;
#elif defined(__APPLE__)
  return fsync(descriptor) == 0 || errno == EINVAL;
#else
  return fdatasync(descriptor) == 0 || errno == EINVAL;
#endif
}

}  // namespace

NewFile::NewFile(const std::filesystem::path& path)
    : descriptor_(open_new(path)), error_(descriptor_ < 0 ? errno : 0) {}

NewFile::~NewFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void NewFile::start_to_disk() const {
#ifdef __linux__
  sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE);
#endif
}

void NewFile::finish() {
  if (descriptor_ < 0) return;
  if (error_ == 0 && !reaches_disk(descriptor_)) error_ = errno;
  if (::close(std::exchange(descriptor_, -1)) != 0 && error_ == 0) error_ = errno;
}

std::streamsize NewFile::xsputn(const char* text, std::streamsize size) {
  constexpr std::streamsize kMostAtOnce = 1 << 30;
  std::streamsize done = 0;
  while (error_ == 0 && done < size) {
    const auto written = ::write(descriptor_, text + done, static_cast<unsigned>(std::min(size - done, kMostAtOnce)));
    if (written > 0) {
      done += written;
    } else if (written == 0 || errno != EINTR) {
      error_ = written == 0 ? EIO : errno;
    }
  }
  return done;
}

NewFile::int_type NewFile::overflow(int_type letter) {
  if (letter == traits_type::eof()) return traits_type::not_eof(letter);
  const char one = traits_type::to_char_type(letter);
  return xsputn(&one, 1) == 1 ? letter : traits_type::eof();
}

}  // namespace shoal::platform
