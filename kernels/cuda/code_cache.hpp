#pragma once

#include <filesystem>
#include <functional>
#include <string>

namespace shoal::kernels {

/// $SHOAL_CACHE, or else `shoal` in $XDG_CACHE_HOME or ~/.cache. Empty if none of those is set.
std::filesystem::path default_code_cache();

/// What `compile` gives, from a file in `folder` if an earlier call, by any process, had the same `key`. The key must
/// hold all that decides the result. A file that is damaged, or a folder that cannot be written, only costs the time.
std::string cached_code(const std::filesystem::path& folder, const std::string& key,
                        const std::function<std::string()>& compile);

}  // namespace shoal::kernels
