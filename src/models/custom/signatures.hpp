// The declarations and distributions, by their arguments.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "language/syntax.hpp"

namespace shoal::models::custom {

struct Signature {
  enum class Use : std::uint8_t { kParameter, kState, kDistribution };

  std::string name;
  Use use = Use::kDistribution;
  std::vector<std::string> arguments;
  std::size_t required = 0;  ///< the first so many. Only those can be given without their names
  /// If any are given, the arguments must be exactly one of these sets.
  std::vector<std::vector<std::string>> choices;
};

/// Null if there is none.
const Signature* signature_of(std::string_view name);
std::vector<std::string> names_of(Signature::Use use);

/// Refuses a call with unknown, repeated or missing arguments.
void check_arguments(const language::Source& source, const language::Syntax& call);

/// Null if the call, which has been checked, does not have it.
const language::Syntax* argument_of(const language::Syntax& call, std::string_view name);

}  // namespace shoal::models::custom
