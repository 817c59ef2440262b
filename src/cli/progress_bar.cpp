#include "cli/progress_bar.hpp"

#include <cmath>
#include <cstdint>

#include <fmt/core.h>

#include "io/json.hpp"
#include "io/result_folder.hpp"
#include "platform/console.hpp"

namespace shoal::cli {
namespace {

std::string duration_text(double seconds) {
  const std::int64_t whole = std::llround(seconds);
  if (seconds < 60.0) return fmt::format("{:.1f} s", seconds);
  if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
  return fmt::format("{} h {:02} min", whole / 3600, whole % 3600 / 60);
}

}  // namespace

std::string progress_line(const Progress& progress, std::int64_t gained, double seconds) {
  constexpr std::int64_t kWidth = 20;
  const std::string filled(kWidth * progress.done / progress.total, '#');
  std::string line = fmt::format("[{:-<{}}] {}/{} {}", filled, kWidth, progress.done, progress.total, progress.stage);
  if (gained <= 0 || seconds <= 0.0) return line;
  const double rate = static_cast<double>(gained) / seconds;
  const auto left = static_cast<double>(progress.total - progress.done);
  return line + fmt::format(", {:.{}f}/s, ", rate, rate < 10.0 ? 2 : 0) +
         (left > 0.0 ? duration_text(left / rate) + " left" : "done in " + duration_text(seconds));
}

ProgressBar::ProgressBar() : terminal_(platform::errors_go_to_terminal()) {}

void ProgressBar::show(const Progress& progress) {
  using std::chrono_literals::operator""ms;
  const Clock::time_point now = Clock::now();
  if (progress.total == 0) return show_time(now);
  if (progress.stage != stage_ || (finished_ && progress.done < progress.total)) {
    end_line();
    stage_ = progress.stage;
    first_done_ = progress.done;
    started_ = shown_ = now;
    finished_ = false;
  }
  const bool last = progress.done == progress.total;
  const bool due = last ? now - started_ > 100ms : is_due(now);
  if (due && !finished_) {
    print(progress_line(progress, progress.done - first_done_, std::chrono::duration<double>(now - started_).count()),
          now);
  }
  finished_ = last;
  if (!last) return;
  end_line();
  started_ = shown_ = now;
}

/// A log gets its first line after a second, and then few.
bool ProgressBar::is_due(Clock::time_point now) const {
  using std::chrono_literals::operator""ms;
  return now - shown_ > (terminal_ ? 100ms : shown_ == started_ ? 1000ms : 10'000ms);
}

/// Between stages, work of unknown length such as a single fit has only its time to show.
void ProgressBar::show_time(Clock::time_point now) {
  const double seconds = std::chrono::duration<double>(now - started_).count();
  if (finished_ && seconds > 1.0 && is_due(now)) print("Working, " + duration_text(seconds) + " so far", now);
}

void ProgressBar::print(const std::string& line, Clock::time_point now) {
  fmt::print(stderr, "{}", terminal_ ? "\r" + line + "\x1b[K" : line + "\n");
  line_open_ = terminal_;
  shown_ = now;
}

void ProgressBar::end_line() {
  if (line_open_) static_cast<void>(std::fputc('\n', stderr));
  line_open_ = false;
}

void ProgressFile::show(const Progress& progress) {
  if (path_.empty() || progress.total == 0 || std::chrono::steady_clock::now() < due_) return;
  io::Value value;
  value.set("stage", progress.stage);
  value.set("done", progress.done);
  value.set("total", progress.total);
  io::write_whole_file(path_, io::to_json(value));
  due_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(500);
}

}  // namespace shoal::cli
