package io.arcstore.tunables.internal;

import com.sun.management.HotSpotDiagnosticMXBean;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.lang.management.ManagementFactory;
import javax.management.JMException;
import javax.management.JMRuntimeException;
import javax.management.ObjectName;

/** What the JVM tells and does about off-heap memory, where it has the management API for it. */
public final class JvmMemory {
  private static final Logger LOG = System.getLogger("io.arcstore");

  /** A runtime cut down by jlink may lack it, and then {@link Management} cannot be loaded. */
  private static final boolean HAS_MANAGEMENT =
      ModuleLayer.boot().findModule("jdk.management").isPresent();

  private JvmMemory() {}

  /** Returns the cap on all direct buffers: {@code -XX:MaxDirectMemorySize}, or the heap's size. */
  public static long directBufferLimit() {
    long given = HAS_MANAGEMENT ? Management.maxDirectMemorySize() : 0;
    return given > 0 ? given : Runtime.getRuntime().maxMemory();
  }

  /** Has the C library return its free memory to the system, if the JVM can: with glibc. */
  public static void trimNativeHeap() {
    if (HAS_MANAGEMENT) {
      Management.trimNativeHeap();
    }
  }

  /** The calls that need the module {@code jdk.management}. */
  private static final class Management {
    static long maxDirectMemorySize() {
      try {
        var bean = ManagementFactory.getPlatformMXBean(HotSpotDiagnosticMXBean.class);
        return bean == null
            ? 0
            : Long.parseLong(bean.getVMOption("MaxDirectMemorySize").getValue());
      } catch (IllegalArgumentException e) {
        LOG.log(Level.DEBUG, "this JVM does not tell its cap on direct buffers", e);
        return 0;
      }
    }

    static void trimNativeHeap() {
      try {
        var commands = new ObjectName("com.sun.management:type=DiagnosticCommand");
        ManagementFactory.getPlatformMBeanServer()
            .invoke(commands, "systemTrimNativeHeap", null, null);
      } catch (JMException | JMRuntimeException e) {
        LOG.log(Level.DEBUG, "this JVM cannot trim its native heap", e);
      }
    }
  }
}
