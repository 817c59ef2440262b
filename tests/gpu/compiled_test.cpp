// Generated kernels: what NVRTC makes of them, the splitting of long programs, and the cache. The conformance tests run
// the same source on the host, as "compiled_gpu".
#include <elf.h>

#include <cstring>
#include <random>
#include <regex>

#include "inference/lane_program.hpp"
#include "kernels/cuda/code_cache.hpp"
#include "kernels/cuda/device_plan.hpp"
#include "kernels/cuda/nvrtc.hpp"
#include "tests/backends.hpp"

namespace shoal::testing {
namespace {

#if SHOAL_HAS_CUDA
/// Every machine instruction of these architectures takes 16 bytes.
double machine_instructions(const std::string& cubin) {
  Elf64_Ehdr file{};
  std::memcpy(&file, cubin.data(), sizeof(file));
  double bytes = 0.0;
  for (int i = 0; i < file.e_shnum; ++i) {
    Elf64_Shdr section{};
    std::memcpy(&section, cubin.data() + file.e_shoff + i * sizeof(section), sizeof(section));
    if ((section.sh_flags & SHF_EXECINSTR) != 0) bytes += static_cast<double>(section.sh_size);
  }
  return bytes / 16.0;
}

class Nvrtc : public ::testing::TestWithParam<std::tuple<std::string, int>> {};

TEST_P(Nvrtc, CompilesEveryKernelOfAShippedModelWithoutSpills) {
  const auto& [name, architecture] = GetParam();
  ASSERT_EQ(kernels::why_not_compiled(architecture), "");
  const Study study = shipped(name);
  const models::Problem problem = study.loaded().model->declare(models::Gaps::kKeep);
  const kernels::DevicePlan plan(compile_objective(make_density(problem), {.variances = true}).schedule);
  double instructions = 0.0;
  double operations = 0.0;
  for (const std::string& source : plan.sources) {
    if (source.empty()) continue;
    const kernels::CompiledKernel kernel = kernels::compile_kernel(source, architecture);
    EXPECT_THAT(kernel.log, HasSubstr("0 bytes spill stores"));
    EXPECT_FALSE(std::regex_search(kernel.log, std::regex("[1-9][0-9]* bytes spill"))) << kernel.log;
    if (source.find("run_sweep_launch") == std::string::npos) continue;
    instructions += machine_instructions(kernel.cubin);
    const std::regex operation("\n +(const double v|cells\\[)");
    operations += static_cast<double>(std::distance(std::sregex_iterator(source.begin(), source.end(), operation), {}));
  }
  fmt::print("{:.0f} operations, of {:.2f} machine instructions each\n", operations, instructions / operations);
  EXPECT_GE(operations, static_cast<double>(plan.schedule.code.size()));
  if (name.ends_with("sam")) {
    EXPECT_LE(instructions / operations, 6.0);
  }
}

INSTANTIATE_TEST_SUITE_P(
    Shipped, Nvrtc,
    ::testing::Combine(::testing::Values("cod-4x5y/sam", "cod-4x5y/vpa", "cod-4x5y/surba", "cod-3ps-synthetic/sam",
                                         "cod-3ps-synthetic/m18", "halibut-synthetic/base", "shrimp/esquiman",
                                         "shrimp/esquiman-bsm", "shrimp/esquiman-cmsy", "shrimp/esquiman-spict"),
                       ::testing::Values(75, 90)),
    [](const auto& instance) {
      return std::regex_replace(std::get<0>(instance.param), std::regex("[^a-z0-9]"), "_") + "_sm_" +
             std::to_string(std::get<1>(instance.param));
    });

TEST(NvrtcErrors, KeepTheCompilersWords) {
  EXPECT_THAT(kernels::why_not_compiled(11), HasSubstr("does not know sm_11"));
  EXPECT_THAT([] { kernels::compile_kernel("int x = oops;", 75); },
              ::testing::ThrowsMessage<kernels::DeviceError>(HasSubstr("\"oops\" is undefined")));
}
#endif

SHOAL_ON_EACH_BACKEND(LongPrograms);

// Values are shared, summed at length and reported at random, so that pieces meet in every way.
TEST_P(LongPrograms, GiveWhatPlainNumbersGive) {
  using symbolic::Expr;
  for (unsigned seed = 1; seed <= 3; ++seed) {
    std::mt19937 random(seed);
    inference::Generator generator(1, inference::Generator::Layout::kWhole);
    const std::vector<double> inputs{0.3, -0.7, 1.1};
    std::vector<std::pair<Expr, Expr>> values;  // Each in terms of the inputs, and as a number.
    for (const double input : inputs) values.emplace_back(generator.input(), input);
    const auto pick = [&] { return values[values.size() - 1 - random() % std::min<std::size_t>(values.size(), 60)]; };
    std::vector<Expr> outputs{values[1].first, 2.5};
    std::vector<double> expected{inputs[1], 2.5};
    while (values.size() < 400) {
      Expr sum;
      Expr number;
      for (auto terms = random() % 8 == 0 ? 40U : 1 + random() % 3; terms > 0; --terms) {
        const auto a = pick();
        const auto b = pick();
        const double weight = std::uniform_real_distribution(-0.5, 0.5)(random);
        const auto add = [&, kind = random() % 4](Expr total, Expr x, Expr y) {
          return kind == 0   ? total + x * y
                 : kind == 1 ? total - weight * x
                 : kind == 2 ? max(x, y) - total
                             : total + weight;
        };
        sum = add(sum, a.first, b.first);
        number = add(number, a.second, b.second);
      }
      values.emplace_back(sum / sqrt(4.0 + square(sum)), number / sqrt(4.0 + square(number)));
      if (random() % 5 != 0) continue;
      outputs.insert(outputs.end(), {sum, values.back().first});
      expected.insert(expected.end(), {number.number(), values.back().second.number()});
    }
    inference::LaneProgram(generator, outputs)
        .run(
            {.backend = &backend()}, 1, 1, [&](std::int64_t) { return std::span(inputs); },
            [&](std::int64_t, std::span<const double> found) {
              EXPECT_TRUE(all_near(std::vector(found.begin(), found.end()), expected, 1e-10)) << "seed " << seed;
            });
  }
}

TEST(CodeCache, CompilesEachKeyOnceAndSurvivesDamage) {
  const Scratch folder;
  int compiled = 0;
  const auto code_of = [&](const fs::path& cache, const std::string& key) {
    return kernels::cached_code(cache, key, [&] {
      ++compiled;
      return key + std::string(3, '\0');
    });
  };
  EXPECT_EQ(code_of(folder / "cache", "a"), std::string("a\0\0\0", 4));
  EXPECT_EQ(code_of(folder / "cache", "a"), std::string("a\0\0\0", 4));
  EXPECT_EQ(compiled, 1);
  for (const auto& file : fs::directory_iterator(folder / "cache")) fs::resize_file(file, file.file_size() - 1);
  EXPECT_EQ(code_of(folder / "cache", "a").size(), 4U);
  EXPECT_EQ(code_of(folder / "cache", "b")[0], 'b');
  EXPECT_EQ(code_of(folder.write("file", "") / "cannot be made", "a").size(), 4U);
  EXPECT_EQ(compiled, 4);
}

}  // namespace
}  // namespace shoal::testing
