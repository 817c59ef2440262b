#include "platform/cores.hpp"

#include "tests/helpers.hpp"

namespace shoal::testing {
namespace {

TEST(ControlGroups, GiveTheLeastQuotaOnTheWayToTheTop) {
  const Scratch root;
  const auto write = [&](const std::string& name, const std::string& content) {
    fs::create_directories((root / name).parent_path());
    root.write(name, content);
  };
  EXPECT_EQ(platform::cgroup_cores(root.path()), std::nullopt);
  write("proc/self/cgroup", "0::/jobs/one\n");
  write("sys/fs/cgroup/jobs/one/cpu.max", "max 100000\n");
  EXPECT_EQ(platform::cgroup_cores(root.path()), std::nullopt);
  write("sys/fs/cgroup/jobs/cpu.max", "250000 100000\n");
  EXPECT_EQ(platform::cgroup_cores(root.path()), 3);

  // Version 1, in a container that sees only its own group.
  write("proc/self/cgroup", "5:cpuset:/jobs\n4:cpu,cpuacct:/docker/abc\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(platform::cgroup_cores(root.path()), std::nullopt);
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000\n");
  EXPECT_EQ(platform::cgroup_cores(root.path()), 1);
}

}  // namespace
}  // namespace shoal::testing
