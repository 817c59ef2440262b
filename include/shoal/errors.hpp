#pragma once

#include <stdexcept>
#include <string>

namespace shoal {

/// A file or a setting cannot be used. what() reads "file:line: what was found. What to do."
class InputError : public std::runtime_error {
 public:
  InputError(const std::string& file, int line, const std::string& problem)
      : std::runtime_error(file + (line > 0 ? ":" + std::to_string(line) : "") + (file.empty() ? "" : ": ") + problem),
        file_(file),
        line_(line),
        problem_(problem) {}

  [[nodiscard]] const std::string& file() const { return file_; }
  /// From 1, or 0 if no one line is at fault.
  [[nodiscard]] int line() const { return line_; }
  /// what() without the place.
  [[nodiscard]] const std::string& problem() const { return problem_; }

 private:
  std::string file_;
  int line_;
  std::string problem_;
};

/// The progress callback asked to stop.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("cancelled") {}
};

}  // namespace shoal
