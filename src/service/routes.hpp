#pragma once

#include "service/job_queue.hpp"

namespace httplib {
class Server;
}

namespace shoal::service {

/// The routes of openapi.json, and the web pages. The queue and the settings must outlive the server.
void add_routes(httplib::Server& server, JobQueue& queue, const Settings& settings);

}  // namespace shoal::service
