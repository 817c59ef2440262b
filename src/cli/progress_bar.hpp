#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <utility>

#include "shoal/shoal.hpp"

namespace shoal::cli {

/// One line: a bar, the count, the rate and the time left. `gained` jobs were done in the last `seconds`.
std::string progress_line(const Progress& progress, std::int64_t gained, double seconds);

/// Shows progress on standard error: redrawn in place on a terminal, and as an occasional line in a log.
class ProgressBar {
 public:
  ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { end_line(); }

  void show(const Progress& progress);

 private:
  using Clock = std::chrono::steady_clock;
  [[nodiscard]] bool is_due(Clock::time_point now) const;
  void show_time(Clock::time_point now);
  void print(const std::string& line, Clock::time_point now);
  void end_line();

  bool terminal_;
  bool line_open_ = false;
  bool finished_ = true;
  std::string stage_;
  std::int64_t first_done_ = 0;
  Clock::time_point started_ = Clock::now();  // This stage, or the time since the last.
  Clock::time_point shown_ = started_;
};

/// Keeps the progress in a JSON file, which is whole whenever it is read. An empty path keeps nothing.
class ProgressFile {
 public:
  explicit ProgressFile(std::string path) : path_(std::move(path)) {}

  void show(const Progress& progress);

 private:
  std::string path_;
  std::chrono::steady_clock::time_point due_;
};

}  // namespace shoal::cli
