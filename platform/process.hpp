// Other programs, which only the server and Slurm runs start. These throw on any system but Linux.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace shoal::platform {

struct Launch {
  std::vector<std::string> arguments;  ///< the first is the program, looked for on PATH. No shell sees them
  std::filesystem::path folder;        ///< to run in; empty for ours
  std::filesystem::path log;           ///< that both its outputs are added to; empty to keep them in memory
  std::uint64_t most_memory = 0;       ///< in bytes; 0 for no limit
  std::uint64_t largest_file = 0;
};

struct Ending {
  int status = 0;
  int signal = 0;  ///< that killed it, if any

  [[nodiscard]] bool ok() const { return status == 0 && signal == 0; }
};

/// A child, which is killed when this object, or the thread that made it, ends. So it never outlives a crash of ours.
class Process {
 public:
  /// A program that cannot be started ends with this status.
  static constexpr int kNotFound = 127;

  explicit Process(const Launch& launch);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  /// Nothing if it is still running after this long.
  std::optional<Ending> wait(std::chrono::milliseconds patience = {});
  void send(int signal) const;
  /// The start of what it has written, if it has no log.
  [[nodiscard]] std::string output() const;

 private:
  int output_ = -1;
  int id_ = -1;
  std::optional<Ending> ending_;
};

/// The file of the running program.
std::filesystem::path own_executable();

/// Runs a program in place of this one, or throws.
[[noreturn]] void become_program(const std::filesystem::path& program, const std::string& argument);

}  // namespace shoal::platform
