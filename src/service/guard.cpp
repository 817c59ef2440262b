#include "service/guard.hpp"

#include <algorithm>
#include <cstdint>

#include <arpa/inet.h>
#include <fmt/format.h>
#include <httplib.h>

#include "io/text.hpp"
#include "io/text_file.hpp"

namespace shoal::service {
namespace {

/// "name:port" or "[address]:port", without the port and the brackets.
std::string host_name(const std::string& authority) {
  return authority.starts_with('[') ? authority.substr(1, authority.find(']') - 1)
                                    : authority.substr(0, authority.find(':'));
}

/// A foreign name that leads here is how a web page would reach a server on loopback, and a foreign Origin is that
/// page's own.
void require_own_site(const httplib::Request& request, const Settings& settings) {
  const auto is_listed = [&](const std::string& name) {
    return std::find(settings.hosts.begin(), settings.hosts.end(), name) != settings.hosts.end();
  };
  const std::string host = io::fold(request.get_header_value("Host"));
  const std::string name = host_name(host);
  if (request.get_header_value_count("Host") != 1 ||
      !(is_loopback(name) || is_listed(name) || name == io::fold(settings.address) || name == request.local_addr))
    throw Refusal(403, "This server does not go by that name. Start it with --allow-host.");
  if (!request.has_header("Origin")) return;
  const std::string origin = io::fold(request.get_header_value("Origin"));
  if (origin != "http://" + host && origin != "https://" + host &&
      !(origin.starts_with("https://") && is_listed(origin.substr(8))))
    throw Refusal(403, "Requests from the pages of other sites are refused.");
}

/// A browser gives the token as the password of the user "shoal". Hashes are compared, so that timing tells nothing.
void require_token(const httplib::Request& request, const std::string& token) {
  const std::string given = io::sha256(request.get_header_value("Authorization"));
  if (given != io::sha256("Bearer " + token) &&
      given != io::sha256(httplib::make_basic_authentication_header("shoal", token).second))
    throw Refusal(401, "Give the token, as 'Authorization: Bearer TOKEN' or as the password of the user 'shoal'.");
}

void require_plain_body(const httplib::Request& request, std::uint64_t most) {
  if (request.has_header("Transfer-Encoding")) throw Refusal(411, "Give a Content-Length.");
  if (request.has_header("Content-Encoding")) throw Refusal(415, "Send the body without compression.");
  const std::string length = request.get_header_value("Content-Length");
  if (length.find_first_not_of("0123456789") != std::string::npos ||
      request.get_header_value_count("Content-Length") > 1)
    throw Refusal(400, "Give one Content-Length, in digits.");
  if (length.size() > 18 || (!length.empty() && std::stoull(length) > most))
    throw Refusal(413, fmt::format("An upload may have up to {} MB.", most >> 20U));
}

}  // namespace

bool is_loopback(const std::string& host) {
  in_addr address{};
  return host == "localhost" || host == "::1" ||
         (inet_pton(AF_INET, host.c_str(), &address) == 1 && host.starts_with("127."));
}

void admit(const httplib::Request& request, const Settings& settings) {
  constexpr std::size_t kLongestPath = 1000;
  if (request.path.size() > kLongestPath) throw Refusal(414, "The path is too long.");
  require_own_site(request, settings);
  if (!settings.token.empty() && request.path != "/health") require_token(request, settings.token);
  require_plain_body(request, settings.most_upload);
  if (!request.ranges.empty()) throw Refusal(416, "Files are served whole. Leave out Range.");
}

}  // namespace shoal::service
