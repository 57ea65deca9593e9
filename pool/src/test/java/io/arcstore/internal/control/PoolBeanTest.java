package io.arcstore.internal.control;

import static io.arcstore.internal.control.IdlePool.M;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.Tunables;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import javax.management.Attribute;
import javax.management.AttributeList;
import javax.management.AttributeNotFoundException;
import javax.management.InvalidAttributeValueException;
import javax.management.JMException;
import javax.management.MBeanAttributeInfo;
import javax.management.MBeanServer;
import javax.management.ObjectName;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PoolBeanTest {
  private final MBeanServer server = ManagementFactory.getPlatformMBeanServer();
  @TempDir private Path folder;
  private IdlePool idle;
  private ObjectName bean;

  @BeforeEach
  void open() throws IOException, JMException {
    idle = new IdlePool(folder.resolve("ledger"), Map.of());
    bean = new ObjectName("io.arcstore:type=Pool,name=ledger");
  }

  @AfterEach
  void close() throws IOException {
    idle.close();
  }

  @Test
  void showsEveryStatisticAndLetsOnlyLiveSettingsBeWritten() throws Exception {
    idle.cache(M);
    assertThat(server.getAttribute(bean, "hits")).isEqualTo(64L);
    assertThat(server.getAttribute(bean, "zfs_arc_max")).isEqualTo("33554432");
    assertThat(server.getAttribute(bean, "zfetch_max_streams")).isEqualTo("8");
    assertThat(server.getAttribute(bean, "zfetch_max_streams_count")).isEqualTo(0L);
    assertThatThrownBy(() -> server.getAttribute(bean, "hitz"))
        .isInstanceOf(AttributeNotFoundException.class);

    List<MBeanAttributeInfo> attributes = List.of(server.getMBeanInfo(bean).getAttributes());
    assertThat(attributes)
        .map(MBeanAttributeInfo::getName)
        .containsAll(idle.pool.statistics().asMap().keySet());
    assertThat(attributes)
        .filteredOn(MBeanAttributeInfo::isWritable)
        .map(MBeanAttributeInfo::getName)
        .isEqualTo(Tunables.all().stream().filter(Tunable::isLive).map(Tunable::name).toList());
  }

  @Test
  void loweringTheMaximumFreesMemoryWithNoTraffic() throws Exception {
    idle.cache(16 * M);
    assertThat(idle.size()).isGreaterThan(16 * M);
    server.setAttribute(bean, new Attribute("zfs_arc_max", "4M"));
    idle.pass(0.5);
    assertThat(idle.size()).isLessThanOrEqualTo(4 * M);
  }

  @Test
  void aRefusalChangesNothingAndSaysWhy() throws Exception {
    Map<String, Object> before = idle.pool.tunables();
    var min = new Attribute("zfs_arc_min", "64M");
    assertThatThrownBy(() -> server.setAttribute(bean, min))
        .isInstanceOf(InvalidAttributeValueException.class)
        .hasMessageContaining("zfs_arc_min=64M is above zfs_arc_max=32M");
    var halfGood = new AttributeList(List.of(new Attribute("l2arc_norw", "1"), min));
    assertThatThrownBy(() -> server.setAttributes(bean, halfGood)).hasMessageContaining("64M");
    assertThat(idle.pool.tunables()).isEqualTo(before);

    server.setAttributes(
        bean, new AttributeList(List.of(min, new Attribute("zfs_arc_max", 64 * M))));
    assertThat(server.getAttribute(bean, "c_min")).isEqualTo(64 * M);
  }

  @Test
  void addsAndRemovesACacheDevice() throws Exception {
    String device = folder.resolve("ssd").toString();
    String type = String.class.getName();
    server.invoke(bean, "addCacheDevice", new Object[] {device, "8M"}, new String[] {type, type});
    idle.pass(1);
    assertThat((String[]) server.getAttribute(bean, "cache_devices"))
        .singleElement()
        .asString()
        .contains("ssd ONLINE");
    server.invoke(bean, "removeCacheDevice", new Object[] {device}, new String[] {type});
    assertThat(idle.pool.cacheDevices()).isEmpty();
  }

  @Test
  void eachPoolHasItsOwnBeanUntilItCloses() throws Exception {
    var second = new ObjectName("io.arcstore:type=Pool,name=ledger-2");
    var quoted = new ObjectName("io.arcstore:type=Pool,name=" + ObjectName.quote("a,b=*"));
    try (var namesake = new IdlePool(folder.resolve("old/ledger"), Map.of());
        var odd = new IdlePool(folder.resolve("odd"), Map.of("pool_name", "a,b=*"))) {
      assertThat(server.getAttribute(second, "root")).isEqualTo(namesake.pool.root().toString());
      assertThat(server.getAttribute(quoted, "root")).isEqualTo(odd.pool.root().toString());
    }
    assertThat(List.of(bean, second, quoted)).filteredOn(server::isRegistered).containsOnly(bean);
  }

  @Test
  void closingAPoolAgainLeavesTheBeanOfItsSuccessor() throws Exception {
    idle.close();
    try (var successor = new IdlePool(folder.resolve("new/ledger"), Map.of())) {
      idle.close();

      assertThat(server.getAttribute(bean, "root")).isEqualTo(successor.pool.root().toString());
    }
  }
}
