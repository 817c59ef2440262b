#include "tests/simulated_gpu/host_compiler.hpp"

#include <chrono>
#include <filesystem>
#include <optional>
#include <random>
#include <stdexcept>

#include <fmt/format.h>

#include "io/result_folder.hpp"
#include "kernels/cuda/code_cache.hpp"
#include "kernels/cuda/shared_library.hpp"
#include "platform/process.hpp"

namespace shoal::testing {

HostKernel* compile_for_host(const std::string& source) {
  namespace fs = std::filesystem;
  const std::string whole = source + R"(
#include "tests/simulated_gpu/calling_team.hpp"
extern "C" void generated(const shoal::kernels::KernelArguments& given, const shoal::kernels::Place& place,
                      shoal::testing::CallingTeam team) {
  shoal::kernels::Generated::run(given, place, team);
}
)";
  std::string key = whole;
  for (const char* header : {"kernels/portability.hpp", "kernels/plan.hpp", "kernels/lane.hpp", "kernels/band.hpp",
                             "kernels/newton.hpp", "kernels/team_step.hpp", "kernels/cuda/search_launch.hpp",
                             "kernels/cuda/launch.hpp", "tests/simulated_gpu/calling_team.hpp"})
    key += io::read_whole_file(fs::path(SHOAL_SOURCE_DIR) / header);

  std::random_device random;
  const std::string own = fmt::format("{}/{:x}{:x}", SHOAL_KERNEL_FOLDER, random(), random());
  io::write_whole_file(
      own + ".so", kernels::cached_code(SHOAL_KERNEL_FOLDER, key, [&] {
        io::write_whole_file(own + ".cpp", whole);
        platform::Process compiler({{SHOAL_COMPILER, "-std=c++20", "-Og", "-ffp-contract=off", "-shared", "-fPIC", "-I",
                                     SHOAL_SOURCE_DIR, own + ".cpp", "-o", own + ".so"}});
        const std::optional<platform::Ending> ending = compiler.wait(std::chrono::minutes(10));
        if (!ending || !ending->ok())
          throw std::logic_error("a generated kernel does not compile: " + compiler.output());
        fs::remove(own + ".cpp");
        return io::read_whole_file(own + ".so");
      }));
  const kernels::SharedLibrary library(own + ".so");
  fs::remove(own + ".so");
  return library.function<HostKernel>("generated");
}

}  // namespace shoal::testing
