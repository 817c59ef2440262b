// Here and not with the rest of the public interface, since results and checkpoints record it.
#include <string_view>

#include "shoal/shoal.hpp"

std::string_view shoal::version() { return SHOAL_VERSION; }
