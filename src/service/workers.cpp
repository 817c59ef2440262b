#include "service/workers.hpp"

#include <chrono>
#include <cstdint>
#include <iostream>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include <fmt/format.h>
#include <csignal>

#include "io/result_folder.hpp"
#include "io/text.hpp"

namespace shoal::service {
namespace {

using std::chrono_literals::operator""ms;

constexpr int kMostCrashes = 3;
constexpr int kExitNotConverged = 3;

bool is_wanted(JobQueue& queue, std::int64_t id) {
  const std::vector<Job> found = queue.list(id + 1, 1);
  return !found.empty() && found[0].id == id && found[0].is_active();
}

void run_job(const std::stop_token& stop, JobQueue& queue, const Settings& settings, int slot, const Job& job) {
  platform::Launch launch = launch_of(job, queue.folder_of(job.id), settings);
  launch.log = queue.folder_of(job.id) / "log.txt";
  launch.arguments.insert(launch.arguments.end(), {"--progress=../progress.json", "--backend=" + settings.backend,
                                                   fmt::format("--threads={}", settings.threads)});
  if (!settings.devices.empty())
    launch.arguments.push_back(fmt::format("--device={}", settings.devices[slot % settings.devices.size()]));

  platform::Process process(launch);
  const auto deadline = std::chrono::steady_clock::now() + settings.most_time;
  std::optional<platform::Ending> ending;
  while (!(ending = process.wait(100ms))) {
    if (!is_wanted(queue, job.id)) return;
    if (std::chrono::steady_clock::now() > deadline)
      return queue.settle(
          job.id, "failed",
          fmt::format("It ran for more than {} seconds, this server's limit.", settings.most_time.count()));
    if (!stop.stop_requested()) continue;
    process.send(SIGTERM);
    process.wait(5000ms);
    return queue.settle(job.id, "queued", "");
  }
  if (ending->signal != 0) {
    const bool again = job.crashes + 1 < kMostCrashes;
    queue.settle(job.id, again ? "queued" : "failed",
                 again ? "" : fmt::format("Its worker died {} times, last of signal {}.", kMostCrashes, ending->signal),
                 true);
  } else if (ending->ok() || ending->status == kExitNotConverged) {
    queue.settle(job.id, "done", ending->ok() ? "" : "The main fit did not converge.");
  } else {
    queue.settle(job.id, "failed", reason_in(io::read_whole_file(launch.log)));
  }
}

}  // namespace

platform::Launch launch_of(const Job& job, const std::filesystem::path& folder, const Settings& settings) {
  platform::Launch launch{job.arguments, folder / "input", {}, settings.most_memory, settings.largest_file};
  launch.arguments.insert(launch.arguments.begin(), settings.program.string());
  launch.arguments.insert(launch.arguments.end(), {"--set=confined=true", "--out=../results", "--force"});
  return launch;
}

std::string reason_in(const std::string& output) {
  const std::string mark = "\nerror: ";
  const std::string lines = "\n" + output;
  const std::size_t last = lines.rfind(mark);
  return last == std::string::npos ? "The worker ended without a reason."
                                   : std::string(io::trim(lines.substr(last + mark.size(), 2000)));
}

void work(const std::stop_token& stop, JobQueue& queue, const Settings& settings, int slot) {
  std::optional<Job> job;
  while (!stop.stop_requested()) {
    try {
      // After an error here, such as a full disk, the same job is tried again.
      if (!job) job = queue.start_next();
      if (job && is_wanted(queue, job->id)) run_job(stop, queue, settings, slot, *job);
      if (!std::exchange(job, std::nullopt)) std::this_thread::sleep_for(50ms);
    } catch (const std::exception& error) {
      std::cerr << fmt::format("error: {}\n", error.what());
      std::this_thread::sleep_for(2000ms);
    }
  }
}

}  // namespace shoal::service
