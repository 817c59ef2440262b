#pragma once

#include <filesystem>
#include <stop_token>
#include <string>

#include "platform/process.hpp"
#include "service/job_queue.hpp"

namespace shoal::service {

/// The worker for a job whose files are in `folder`. Its study can read nothing outside their input folder.
platform::Launch launch_of(const Job& job, const std::filesystem::path& folder, const Settings& settings);

/// The last error in a worker's output.
std::string reason_in(const std::string& output);

/// Runs queued jobs, one at a time and each in a process, until it is asked to stop. A job that it is running then goes
/// back to the queue. `slot` picks the GPU.
void work(const std::stop_token& stop, JobQueue& queue, const Settings& settings, int slot);

}  // namespace shoal::service
