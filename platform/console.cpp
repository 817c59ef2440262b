#include "platform/console.hpp"

#include "platform/memory.hpp"

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <initializer_list>

#ifdef _WIN32
#include <windows.h>
#else
#include <unistd.h>
#endif

namespace shoal::platform {
namespace {

std::atomic<int>& caught_signal() {
  static std::atomic<int> caught = 0;
  return caught;
}

}  // namespace

int stop_signal() { return caught_signal(); }

#ifdef _WIN32

// Arguments and paths are UTF-8 already, since windows.manifest asks for that.
void prepare_program() {
  static const UINT code_page_before = GetConsoleOutputCP();
  if (SetConsoleOutputCP(CP_UTF8) != 0) std::atexit([] { SetConsoleOutputCP(code_page_before); });
  const HANDLE errors = GetStdHandle(STD_ERROR_HANDLE);
  if (DWORD mode = 0; GetConsoleMode(errors, &mode) != 0)
    SetConsoleMode(errors, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING);
}

bool errors_go_to_terminal() {
  DWORD mode = 0;
  return GetConsoleMode(GetStdHandle(STD_ERROR_HANDLE), &mode) != 0 && (mode & ENABLE_VIRTUAL_TERMINAL_PROCESSING) != 0;
}

// Windows drops a handler once it has run.
void catch_stop_signals() {
  for (const int stop : {SIGINT, SIGBREAK}) std::signal(stop, [](int signal) { caught_signal() = signal; });
}

// Raising the signal would give the status 3, which is that of a fit that did not converge.
void end_by_stop_signal() { std::exit(static_cast<int>(STATUS_CONTROL_C_EXIT)); }

#else

void prepare_program() {
  prepare_heap();
  // NVIDIA's driver otherwise runs only 8 streams at once, and a GPU has up to 16 workers.
  setenv("CUDA_DEVICE_MAX_CONNECTIONS", "32", 0);  // NOLINT(concurrency-mt-unsafe)
  std::signal(SIGXFSZ, SIG_IGN);                   // A file that outgrows its limit is then an error like a full disk.
}

bool errors_go_to_terminal() { return isatty(STDERR_FILENO) != 0; }

void catch_stop_signals() {
  struct sigaction action{};
  action.sa_handler = [](int signal) { caught_signal() = signal; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

void end_by_stop_signal() { std::raise(stop_signal()); }

#endif

}  // namespace shoal::platform
