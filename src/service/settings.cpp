#include "service/settings.hpp"

#include <algorithm>
#include <utility>

#include "io/result_folder.hpp"
#include "io/text.hpp"
#include "platform/process.hpp"
#include "service/guard.hpp"

namespace shoal::service {

Settings::Settings(const io::Value& flags, std::string environment_token)
    : folder(std::filesystem::absolute(flags.require("folder").text())),
      program(platform::own_executable().replace_filename("shoal")),
      address(flags["host"].text()),
      port(static_cast<int>(flags["port"].big_whole())),
      token(std::move(environment_token)),
      workers(static_cast<int>(flags["workers"].big_whole())),
      threads(static_cast<int>(flags["threads"].big_whole())),
      backend(flags["backend"].text()),
      most_memory(flags["memory"].big_whole() << 20U),
      most_time(flags["max-seconds"].big_whole()),
      most_upload(flags["max-upload"].big_whole() << 20U),
      largest_file(flags["max-file"].big_whole() << 20U),
      most_queued(flags["max-queue"].big_whole()),
      most_replicates(flags["max-replicates"].big_whole()) {
  constexpr std::size_t kShortestToken = 16;
  for (const io::Value& host : flags["allow-host"].items()) hosts.push_back(io::fold(host.text()));
  for (const io::Value& device : flags["device"].items()) devices.push_back(device.big_whole());
  const io::Value& file = flags["token-file"];
  if (file) token = io::trim(io::split(io::read_whole_file(file.text()) + "\n-", "\r\n")[0]);
  if ((file || !token.empty()) && token.size() < kShortestToken)
    io::refuse({file ? file.text() : "SHOAL_TOKEN"},
               "the token is unreadable or too short. Give {} characters or more.", kShortestToken);
  if (token.empty() && (!is_loopback(address) || !hosts.empty()))
    io::refuse({},
               "other machines could reach this server, so it needs a token. Give --token-file, or set SHOAL_TOKEN.");
}

}  // namespace shoal::service
