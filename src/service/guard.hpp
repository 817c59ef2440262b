#pragma once

#include <string>

#include "service/settings.hpp"

namespace httplib {
struct Request;
}

namespace shoal::service {

/// Of a name or an address, without a port.
bool is_loopback(const std::string& host);

/// Judges a request by its headers, before any of its body is read. Throws Refusal.
void admit(const httplib::Request& request, const Settings& settings);

}  // namespace shoal::service
