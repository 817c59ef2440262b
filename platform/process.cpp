#include "platform/process.hpp"

#include <algorithm>
#include <system_error>
#include <thread>
#include <utility>

#ifdef __linux__
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>
#include <cerrno>
#include <csignal>

namespace shoal::platform {
namespace {

void close_inherited_files() {
#ifdef SYS_close_range
  if (syscall(SYS_close_range, STDERR_FILENO + 1, ~0U, 0) == 0) return;
#endif
  for (int file = STDERR_FILENO + 1; file < 4096; ++file) close(file);
}

/// Other threads may hold locks at the fork, so this makes only system calls.
[[noreturn]] void become(const Launch& launch, char* const* arguments, int output, pid_t parent) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  setpgid(0, 0);  // Ctrl-C is for the parent to pass on.
  sigset_t none;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, nullptr);
  for (const auto& [kind, bytes] : {std::pair(RLIMIT_DATA, launch.most_memory), {RLIMIT_FSIZE, launch.largest_file}}) {
    const rlimit limit{bytes, bytes};
    if (bytes > 0) setrlimit(kind, &limit);
  }
  dup2(output, STDOUT_FILENO);
  dup2(output, STDERR_FILENO);
  close_inherited_files();
  if (getppid() == parent && (launch.folder.empty() || chdir(launch.folder.c_str()) == 0))
    execvp(arguments[0], arguments);
  _exit(Process::kNotFound);
}

}  // namespace

Process::Process(const Launch& launch)
    : output_(launch.log.empty() ? memfd_create("output", MFD_CLOEXEC)
                                 : open(launch.log.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666)) {
  std::vector<std::string> words = launch.arguments;
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  const pid_t parent = getpid();
  if (output_ >= 0) id_ = fork();
  if (id_ == 0) become(launch, arguments.data(), output_, parent);
  if (id_ > 0) return;
  const int error = errno;
  if (output_ >= 0) close(output_);
  throw std::system_error(error, std::generic_category(), "cannot start " + words[0]);
}

Process::~Process() {
  send(SIGKILL);
  if (!ending_) waitpid(id_, nullptr, 0);
  close(output_);
}

std::optional<Ending> Process::wait(std::chrono::milliseconds patience) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (!ending_) {
    if (int status = 0; waitpid(id_, &status, WNOHANG) == id_) {
      ending_ = WIFSIGNALED(status) ? Ending{0, WTERMSIG(status)} : Ending{WEXITSTATUS(status)};
    } else if (std::chrono::steady_clock::now() >= deadline) {
      break;
    } else {
      std::this_thread::sleep_for(std::chrono::milliseconds(4));
    }
  }
  return ending_;
}

void Process::send(int signal) const {
  if (!ending_) kill(id_, signal);
}

std::string Process::output() const {
  std::string text(std::size_t{1} << 20U, '\0');
  text.resize(std::max<ssize_t>(0, pread(output_, text.data(), text.size(), 0)));
  return text;
}

std::filesystem::path own_executable() { return std::filesystem::read_symlink("/proc/self/exe"); }

void become_program(const std::filesystem::path& program, const std::string& argument) {
  execl(program.c_str(), program.c_str(), argument.c_str(), nullptr);
  throw std::system_error(errno, std::generic_category(), "cannot start " + program.string());
}

}  // namespace shoal::platform
#else
namespace shoal::platform {
namespace {

[[noreturn]] void needs_linux() {
  throw std::system_error(std::make_error_code(std::errc::not_supported), "only Linux can start other programs");
}

}  // namespace

Process::Process(const Launch& /*launch*/) { needs_linux(); }
Process::~Process() = default;
std::optional<Ending> Process::wait(std::chrono::milliseconds /*patience*/) { needs_linux(); }
void Process::send(int /*signal*/) const { needs_linux(); }
std::string Process::output() const { needs_linux(); }
std::filesystem::path own_executable() { needs_linux(); }
void become_program(const std::filesystem::path& /*program*/, const std::string& /*argument*/) { needs_linux(); }

}  // namespace shoal::platform
#endif
