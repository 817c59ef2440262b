#pragma once

#include <string>
#include <vector>

#include "service/job_queue.hpp"

namespace shoal::service {

/// One part of a multipart form: a file if it has a file name, and otherwise a field.
struct FormPart {
  std::string name, filename, content;
};

/// A relative path with no part that is empty, hidden or "..".
bool is_safe_path(const std::string& path);

/// The job that a form asks for, not yet checked against its data. Throws Refusal.
Job job_of(const std::vector<FormPart>& form);

/// Stores the files, validates the study in a worker, and queues the job. Throws Refusal, and then keeps nothing.
Job accept(const std::vector<FormPart>& form, const std::string& key, JobQueue& queue, const Settings& settings);

/// The commands that a job can run.
const std::vector<std::string>& job_commands();

}  // namespace shoal::service
