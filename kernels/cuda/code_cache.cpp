#include "kernels/cuda/code_cache.hpp"

#include <cstdlib>
#include <fstream>
#include <iterator>
#include <random>
#include <string_view>
#include <system_error>

#include <fmt/format.h>

#include "kernels/sha256.hpp"

namespace shoal::kernels {

std::filesystem::path default_code_cache() {
  for (const auto& [variable, within] :
       {std::pair("SHOAL_CACHE", ""), {"XDG_CACHE_HOME", "shoal"}, {"HOME", ".cache/shoal"}}) {
    const char* folder = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe): none is set after the start.
    if (folder != nullptr && *folder != '\0') return std::filesystem::path(folder) / within;
  }
  return {};
}

// A file holds the digest of the code, and then the code.
std::string cached_code(const std::filesystem::path& folder, const std::string& key,
                        const std::function<std::string()>& compile) {
  constexpr std::size_t kDigestLength = 64;
  if (folder.empty()) return compile();
  const std::filesystem::path file = folder / (sha256(key) + ".code-1");
  std::ifstream stored(file, std::ios::binary);
  const std::string found(std::istreambuf_iterator<char>(stored), {});
  if (found.size() > kDigestLength && found.starts_with(sha256(std::string_view(found).substr(kDigestLength))))
    return found.substr(kDigestLength);

  std::string code = compile();
  // The shards of a run share the folder, so a file appears whole or not at all.
  const std::filesystem::path draft = fmt::format("{}.{:x}", file.string(), std::random_device()());
  std::error_code ignored;
  std::filesystem::create_directories(folder, ignored);
  if (std::ofstream(draft, std::ios::binary) << sha256(code) << code << std::flush)
    std::filesystem::rename(draft, file, ignored);
  std::filesystem::remove(draft, ignored);
  return code;
}

}  // namespace shoal::kernels
