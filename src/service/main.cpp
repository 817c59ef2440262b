// The program that `shoal serve` becomes. Its one argument is that command's flags, as JSON.
#include <chrono>
#include <cstdlib>
#include <future>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include <fmt/format.h>
#include <httplib.h>
#include <csignal>

#include "io/json.hpp"
#include "service/routes.hpp"
#include "service/workers.hpp"

namespace shoal::service {
namespace {

/// Gives the port.
int bind_to(httplib::Server& server, const Settings& settings) {
  // The library's own options would let two servers share a port, and its backlog is too short for a burst.
  const auto listener = std::make_shared<int>(-1);
  server.set_socket_options([listener](int socket) {
    const int yes = 1;
    setsockopt(*listener = socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
  });
  const int port = settings.port == 0                                     ? server.bind_to_any_port(settings.address)
                   : server.bind_to_port(settings.address, settings.port) ? settings.port
                                                                          : -1;
  if (port < 0)
    io::refuse({}, "cannot listen on {}, port {}. Choose another --host or --port.", settings.address, settings.port);
  listen(*listener, SOMAXCONN);
  return port;
}

void serve(const Settings& settings) {
  sigset_t stops;
  sigemptyset(&stops);
  sigaddset(&stops, SIGINT);
  sigaddset(&stops, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &stops, nullptr);

  JobQueue queue(settings);
  httplib::Server server;
  add_routes(server, queue, settings);
  const int port = bind_to(server, settings);
  std::vector<std::jthread> workers;
  for (int slot = 0; slot < settings.workers; ++slot)
    workers.emplace_back(work, std::ref(queue), std::cref(settings), slot);
  std::future<bool> listening = std::async(std::launch::async, [&] { return server.listen_after_bind(); });
  const bool is_v6 = settings.address.find(':') != std::string::npos;
  std::cout << fmt::format("Listening on http://{}:{}/\n", is_v6 ? "[" + settings.address + "]" : settings.address,
                           port)
            << std::flush;

  const timespec pause{0, 200'000'000};
  const auto has_ended = [&](int milliseconds) {
    return listening.wait_for(std::chrono::milliseconds(milliseconds)) == std::future_status::ready;
  };
  while (sigtimedwait(&stops, nullptr, &pause) < 0) {
    if (has_ended(0)) throw std::runtime_error("the server can no longer accept connections.");
  }
  for (std::jthread& worker : workers) worker.request_stop();
  while (!server.is_running() && !has_ended(10)) {
  }
  server.stop();
}

}  // namespace
}  // namespace shoal::service

int main(int argc, char** argv) {
  try {
    const shoal::io::Value flags = shoal::io::parse_json(argc == 2 ? argv[1] : "").value_or(shoal::io::Value());
    if (!flags.is_table()) shoal::io::refuse({}, "run 'shoal serve' instead.");
    // NOLINTBEGIN(concurrency-mt-unsafe): there are no threads yet. Workers are not to inherit the token.
    const char* const token = std::getenv("SHOAL_TOKEN");
    const shoal::service::Settings settings(flags, token == nullptr ? "" : token);
    unsetenv("SHOAL_TOKEN");
    // NOLINTEND(concurrency-mt-unsafe)
    shoal::service::serve(settings);
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return dynamic_cast<const shoal::InputError*>(&error) != nullptr ? 2 : 1;
  }
}
