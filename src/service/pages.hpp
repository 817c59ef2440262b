// The web pages. They have no scripts: the queue is a frame that reloads itself. Links are relative, so that a proxy
// can serve them under any path.
#pragma once

#include <string>

#include "io/value.hpp"

namespace shoal::service {

std::string front_page();
/// Jobs are as the API describes them.
std::string queue_page(const io::Value& jobs);
std::string job_page(const io::Value& job);
/// `home` is the relative path of the front page.
std::string error_page(const std::string& message, const std::string& home);

}  // namespace shoal::service
