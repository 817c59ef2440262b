#include "service/routes.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <system_error>
#include <vector>

#include <fmt/format.h>
#include <httplib.h>

#include "io/json.hpp"
#include "io/result_folder.hpp"
#include "io/text.hpp"
#include "service/guard.hpp"
#include "service/pages.hpp"
#include "service/upload.hpp"

namespace shoal::service {
namespace {

using httplib::Request;
using httplib::Response;

constexpr const char* kOpenApi =
#include "service/openapi.json.inc"
    ;
constexpr const char* kHtml = "text/html; charset=utf-8";
constexpr const char* kPlain = "text/plain; charset=utf-8";
constexpr std::int64_t kNewest = std::numeric_limits<std::int64_t>::max();

bool is_browser(const Request& request) { return request.get_header_value("Accept").starts_with("text/html"); }
std::int64_t id_in(const Request& request) { return std::stoll(request.matches[1]); }

std::string way_home(const Request& request) {
  std::string path = "./";
  for (auto depth = std::count(request.path.begin(), request.path.end(), '/'); depth > 1; --depth) path += "../";
  return path;
}

void send_json(Response& response, const io::Value& value) {
  response.set_content(io::to_json(value), "application/json");
}

void send_error(const Request& request, Response& response, int status, const std::string& message) {
  response.status = status;
  if (status == 401) response.set_header("WWW-Authenticate", R"(Basic realm="shoal")");
  if (status == 429) response.set_header("Retry-After", "30");
  if (is_browser(request)) return response.set_content(error_page(message, way_home(request)), kHtml);
  io::Value error;
  error.set("error", message);
  send_json(response, error);
}

void send_file(Response& response, const std::filesystem::path& path) {
  static const std::map<std::string, std::string> types{
      {".html", kHtml}, {".csv", "text/csv; charset=utf-8"}, {".json", "application/json"}, {".svg", "image/svg+xml"}};
  std::error_code absent;
  const std::uintmax_t size = std::filesystem::file_size(path, absent);
  if (absent) throw Refusal(404, "There is no such file.");
  const std::string type = types.contains(path.extension()) ? types.at(path.extension()) : kPlain;
  if (size == 0) return response.set_content("", type);
  response.set_content_provider(size, type,
                                [stream = std::make_shared<std::ifstream>(path, std::ios::binary)](
                                    std::size_t, std::size_t left, httplib::DataSink& sink) {
                                  std::string chunk(std::min<std::size_t>(left, 1U << 16U), '\0');
                                  return stream->read(chunk.data(), std::ssize(chunk)) &&
                                         sink.write(chunk.data(), chunk.size());
                                });
}

std::vector<FormPart> read_form(const Request& request, const httplib::ContentReader& reader) {
  constexpr std::size_t kMostParts = 300;
  if (!request.is_multipart_form_data()) throw Refusal(415, "Send a multipart/form-data form.");
  if (!request.has_header("Content-Length")) throw Refusal(411, "Give a Content-Length.");
  std::vector<FormPart> form;
  const bool whole = reader(
      [&](const httplib::MultipartFormData& part) {
        form.push_back({part.name, part.filename});
        return form.size() <= kMostParts;
      },
      [&](const char* bytes, std::size_t count) {
        if (!form.empty()) form.back().content.append(bytes, count);
        return !form.empty();
      });
  if (form.size() > kMostParts) throw Refusal(413, fmt::format("A form may have up to {} parts.", kMostParts));
  if (!whole) throw Refusal(400, "The form is malformed or cut short.");
  return form;
}

class Routes {
 public:
  Routes(JobQueue& queue, const Settings& settings) : queue_(queue), settings_(settings) {}

  [[nodiscard]] io::Value describe(const Job& job, bool with_files = false) const {
    io::Value value;
    value.set("id", job.id);
    value.set("name", job.name);
    value.set("command", job.arguments.at(0));
    value.set("state", job.state);
    value.set("message", job.message);
    value.set("has_report", job.state == "done" && std::ranges::count(job.arguments, "--no-report") == 0);
    value.set("starts", job.starts);
    value.set("submitted", job.submitted);
    value.set("finished", job.is_active() ? io::Value() : job.finished);
    const std::filesystem::path folder = queue_.folder_of(job.id);
    value.set("progress", job.state == "running"
                              ? io::parse_json(io::read_whole_file(folder / "progress.json")).value_or(io::Value())
                              : io::Value());
    if (!with_files || job.state != "done") return value;
    io::Value files = io::read_summary(folder / "results").value_or(io::Value())["files"];
    files.push("summary.json");
    value.set("files", files);
    return value;
  }

  [[nodiscard]] io::Value list(const Request& request) const {
    constexpr std::int64_t kPage = 500;
    const std::optional<int> before = io::parse_whole(request.get_param_value("before"));
    if (request.has_param("before") && !before) throw Refusal(400, "'before' must be the number of a job.");
    io::Value jobs = std::vector<io::Value>();
    for (const Job& job : queue_.list(before ? *before : kNewest, kPage)) jobs.push(describe(job));
    return jobs;
  }

  void submit(const Request& request, Response& response, const httplib::ContentReader& reader) const {
    const std::string key = request.get_header_value("Idempotency-Key");
    const std::vector<FormPart> form = read_form(request, reader);
    std::optional<Job> job = queue_.with_key(key);
    response.status = job ? 200 : 201;
    if (!job) queue_.require_room();
    if (!job) job = accept(form, key, queue_, settings_);
    if (is_browser(request)) return response.set_redirect(way_home(request), 303);
    response.set_header("Location", fmt::format("jobs/{}", job->id));
    send_json(response, describe(*job));
  }

  void end(const Request& request, Response& response, bool cancel) const {
    cancel ? queue_.cancel(id_in(request)) : queue_.remove(id_in(request));
    response.status = 204;
    if (is_browser(request)) response.set_redirect(way_home(request) + "queue", 303);
  }

  void show(const Request& request, Response& response) const {
    const io::Value job = describe(queue_.get(id_in(request)), true);
    is_browser(request) ? response.set_content(job_page(job), kHtml) : send_json(response, job);
  }

  void download(const Request& request, Response& response) const {
    const Job job = queue_.get(id_in(request));
    if (!request.matches[2].matched) return send_file(response, queue_.folder_of(job.id) / "log.txt");
    if (job.state != "done") throw Refusal(409, fmt::format("This job is {}, so it has no results.", job.state));
    if (!is_safe_path(request.matches[2])) throw Refusal(404, "There is no such file.");
    send_file(response, queue_.folder_of(job.id) / "results" / request.matches[2].str());
    if (request.matches[2] != "report.html") return;
    // The report's own policy narrows this to its one script, which differs from release to release.
    response.headers.erase("Content-Security-Policy");
    response.set_header("Content-Security-Policy",
                        "default-src 'none'; style-src 'unsafe-inline'; img-src blob:; script-src 'unsafe-inline'; "
                        "frame-ancestors 'self'");
  }

  void count_response(int status) { ++responses_.at(std::clamp(status / 100, 1, 5) - 1); }

  [[nodiscard]] std::string metrics() const {
    std::string text = "# HELP shoal_jobs Jobs by state.\n# TYPE shoal_jobs gauge\n";
    for (const char* state : kJobStates)
      text += fmt::format("shoal_jobs{{state=\"{}\"}} {}\n", state, queue_.count(state));
    text +=
        fmt::format("# HELP shoal_workers Jobs that can run at once.\n# TYPE shoal_workers gauge\nshoal_workers {}\n",
                    settings_.workers);
    text +=
        "# HELP shoal_http_responses_total Responses by class of status.\n# TYPE shoal_http_responses_total counter\n";
    for (std::size_t i = 1; i < responses_.size(); ++i)
      text += fmt::format("shoal_http_responses_total{{code=\"{}xx\"}} {}\n", i + 1, responses_[i].load());
    return text;
  }

 private:
  JobQueue& queue_;
  const Settings& settings_;
  std::array<std::atomic<std::int64_t>, 5> responses_{};
};

void add_safeguards(httplib::Server& server, const Settings& settings) {
  const auto is_refused = [&settings](const Request& request, Response& response) {
    try {
      admit(request, settings);
      return false;
    } catch (const Refusal& refusal) {
      send_error(request, response, refusal.status(), refusal.what());
      // Or the library would cut the answer to them. Its request is not really const.
      const_cast<Request&>(request).ranges.clear();
      return true;
    }
  };
  using Handled = httplib::Server::HandlerResponse;
  server.set_pre_routing_handler([=](const Request& request, Response& response) {
    return is_refused(request, response) ? Handled::Handled : Handled::Unhandled;
  });
  server.set_expect_100_continue_handler([=](const Request& request, Response& response) {
    return is_refused(request, response) ? response.status : 100;
  });
  // The unread body of a refused request must never be taken for the next request.
  server.set_keep_alive_max_count(1);
  server.set_payload_max_length(settings.most_upload);
  server.set_default_headers({{"Content-Security-Policy",
                               "default-src 'none'; style-src 'unsafe-inline'; img-src 'self' data:; frame-src 'self'; "
                               "form-action 'self'; frame-ancestors 'self'"},
                              {"X-Content-Type-Options", "nosniff"},
                              {"Cache-Control", "no-store"}});
  server.set_exception_handler([](const Request& request, Response& response, const std::exception_ptr& thrown) {
    try {
      std::rethrow_exception(thrown);
    } catch (const Refusal& refusal) {
      send_error(request, response, refusal.status(), refusal.what());
    } catch (const std::exception& error) {
      std::cerr << fmt::format("error: {}\n", error.what());
      send_error(request, response, 500, "The server failed, and its own log says why. Its disk may be full.");
    }
  });
  server.set_error_handler(httplib::Server::HandlerWithResponse([](const Request& request, Response& response) {
    if (response.body.empty())
      send_error(request, response, response.status,
                 response.status == 404 ? "There is no such route. See /openapi.json." : "The request is malformed.");
    return Handled::Handled;
  }));
}

}  // namespace

void add_routes(httplib::Server& server, JobQueue& queue, const Settings& settings) {
  add_safeguards(server, settings);
  const auto routes = std::make_shared<Routes>(queue, settings);
  const std::string job = R"(/v1/jobs/(\d{1,15}))";
  using Reader = const httplib::ContentReader&;
  server.set_post_routing_handler([=](const Request&, Response& response) { routes->count_response(response.status); });
  server.Get("/", [](const Request&, Response& response) { response.set_content(front_page(), kHtml); });
  server.Get("/queue", [=](const Request& request, Response& response) {
    response.set_content(queue_page(routes->list(request)), kHtml);
  });
  server.Get("/health", [](const Request&, Response& response) {
    response.set_content("{\"status\": \"ok\"}\n", "application/json");
  });
  server.Get("/metrics", [=](const Request&, Response& response) {
    response.set_content(routes->metrics(), "text/plain; version=0.0.4");
  });
  server.Get(R"(/openapi\.json)",
             [](const Request&, Response& response) { response.set_content(kOpenApi, "application/json"); });
  server.Get("/v1/jobs",
             [=](const Request& request, Response& response) { send_json(response, routes->list(request)); });
  server.Post("/v1/jobs", [=](const Request& request, Response& response, Reader reader) {
    routes->submit(request, response, reader);
  });
  server.Get(job, [=](const Request& request, Response& response) { routes->show(request, response); });
  server.Get(job + "/(?:log|results/(.+))",
             [=](const Request& request, Response& response) { routes->download(request, response); });
  server.Post(job + "/(cancel|delete)", [=](const Request& request, Response& response, Reader) {
    routes->end(request, response, request.matches[2] == "cancel");
  });
  server.Delete(job,
                [=](const Request& request, Response& response, Reader) { routes->end(request, response, false); });
}

}  // namespace shoal::service
