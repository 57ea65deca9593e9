package io.arcstore.tunables.internal;

import static io.arcstore.tunables.internal.Host.G;
import static io.arcstore.tunables.internal.Host.M;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class HostMemoryTest {
  @TempDir private Path root;

  @BeforeEach
  void aHostWith16GOfWhich10GAreAvailable() throws IOException {
    write("proc/meminfo", "MemTotal: 16777216 kB\nMemFree: 1024 kB\nMemAvailable:  10485760 kB");
  }

  @Test
  void withNoLimitTheHostCounts() throws IOException {
    write("proc/self/cgroup", "4:memory:/\n0::/app");
    write("sys/fs/cgroup/memory/memory.limit_in_bytes", 9223372036854771712L);
    version2("app", "max", 3 * G, 0);
    assertMemory(16 * G, 10 * G);
  }

  @Test
  void version2CountsPageCacheAsFreeButNotSharedMemory() throws IOException {
    write("proc/self/cgroup", "0::/app");
    version2("app", 2 * G, 2 * G, 512 * M);
    assertMemory(2 * G, 512 * M);
  }

  @Test
  void anAncestorMayHaveTheLeastHeadroomThoughNotTheLeastLimit() throws IOException {
    write("proc/self/cgroup", "0::/pods/one/app");
    version2("pods", 8 * G, 8 * G - M, 0);
    version2("pods/one", 2 * G, G, 0);
    version2("pods/one/app", "max", G, 0);
    assertMemory(2 * G, M);
  }

  @Test
  void theThrottlingLimitCountsAndHeadroomIsNeverNegative() throws IOException {
    write("proc/self/cgroup", "0::/");
    version2(".", 4 * G, 2 * G, 0);
    write("sys/fs/cgroup/memory.high", G);
    assertMemory(G, 0);
  }

  @Test
  void aResizedContainerIsNoticed() throws IOException {
    write("proc/self/cgroup", "0::/");
    version2(".", "max", G, 0);
    HostMemory memory = memory();
    assertThat(memory.availableBytes()).isEqualTo(10 * G);
    version2(".", 3 * G, G, 0);
    assertThat(memory.availableBytes()).isEqualTo(2 * G);
  }

  @Test
  void version1CountsItsChildrensPageCache() throws IOException {
    write("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/jobs/one\n0::/");
    version1("jobs", 4 * G, 3 * G, G);
    version1("jobs/one", 9223372036854771712L, G, 0);
    assertMemory(4 * G, 2 * G);
  }

  @Test
  void aContainerSeesItsOwnCgroupAtTheMountPoint() throws IOException {
    write("proc/self/cgroup", "4:memory:/docker/0123abcd");
    version1(".", G, 768 * M, 256 * M);
    assertMemory(G, 512 * M);
  }

  @Test
  void version1TellsTheLimitOfAParentThatCannotBeSeen() throws IOException {
    write("proc/self/cgroup", "4:memory:/pods/one/0123abcd");
    version1(".", 9223372036854771712L, 768 * M, 0);
    write("sys/fs/cgroup/memory/memory.stat", "cache 0\nhierarchical_memory_limit " + 2 * G);
    assertMemory(2 * G, 1280 * M);
  }

  @Test
  void aLimitAboveTheHostsMemoryDoesNotCount() throws IOException {
    write("proc/self/cgroup", "0::/");
    version2(".", 64 * G, G, 0);
    assertMemory(16 * G, 10 * G);
  }

  @Test
  void anOldKernelHasNoMemAvailable() throws IOException {
    write("proc/meminfo", "MemTotal: 8192 kB\nMemFree: 1024 kB\nInactive(file): 2048 kB");
    assertMemory(8 * M, 3 * M);
  }

  @Test
  void withNoProcTheJvmIsAsked() throws IOException {
    Files.delete(root.resolve("proc/meminfo"));
    assertThat(memory().totalBytes()).isGreaterThan(64 * M);
    assertThat(memory().availableBytes()).isBetween(1L, memory().totalBytes());
  }

  private void version2(String group, Object limit, long used, long cache) throws IOException {
    String folder = "sys/fs/cgroup/" + group + "/";
    write(folder + "memory.max", limit);
    write(folder + "memory.current", used);
    write(
        folder + "memory.stat",
        "file %d\nshmem %d\ninactive_file %d\nactive_file %d"
            .formatted(cache + 64 * M, 64 * M, cache / 4 * 3, cache / 4));
  }

  private void version1(String group, long limit, long used, long cache) throws IOException {
    String folder = "sys/fs/cgroup/memory/" + group + "/";
    write(folder + "memory.limit_in_bytes", limit);
    write(folder + "memory.usage_in_bytes", used);
    write(
        folder + "memory.stat",
        "inactive_file 0\nactive_file 0\ntotal_inactive_file %d\ntotal_active_file %d"
            .formatted(cache / 4 * 3, cache / 4));
  }

  private void assertMemory(long total, long available) {
    assertThat(memory().totalBytes()).isEqualTo(total);
    assertThat(memory().availableBytes()).isEqualTo(available);
  }

  private HostMemory memory() {
    return HostMemory.of(root.resolve("proc"), root.resolve("sys"));
  }

  private void write(String name, Object content) throws IOException {
    Path file = root.resolve(name).normalize();
    Files.createDirectories(file.getParent());
    Files.writeString(file, content + "\n");
  }
}
