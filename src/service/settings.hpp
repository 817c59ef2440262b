#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <vector>

#include "io/value.hpp"

namespace shoal::service {

/// The flags of `shoal serve`, which docs/service.md explains.
struct Settings {
  /// Refuses an address that others could reach, unless there is a token.
  Settings(const io::Value& flags, std::string environment_token);

  std::filesystem::path folder;
  std::filesystem::path program;  ///< that workers run
  std::string address;
  int port = 0;
  std::vector<std::string> hosts;  ///< further names that clients may know the server by
  std::string token;

  int workers = 0;
  int threads = 0;
  std::string backend;
  std::vector<std::int64_t> devices;
  std::uint64_t most_memory = 0;
  std::chrono::seconds most_time{};

  std::uint64_t most_upload = 0;
  std::uint64_t largest_file = 0;
  std::int64_t most_queued = 0;
  std::int64_t most_replicates = 0;
};

/// A request that is not met, with its HTTP status.
class Refusal : public std::runtime_error {
 public:
  Refusal(int status, const std::string& message) : std::runtime_error(message), status_(status) {}
  [[nodiscard]] int status() const { return status_; }

 private:
  int status_;
};

}  // namespace shoal::service
