package io.arcstore.internal.control;

import io.arcstore.Pool;
import io.arcstore.tunables.internal.Tunable;
import io.arcstore.tunables.internal.Tunables;
import java.io.IOException;
import java.lang.System.Logger;
import java.lang.System.Logger.Level;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import javax.management.Attribute;
import javax.management.AttributeList;
import javax.management.AttributeNotFoundException;
import javax.management.DynamicMBean;
import javax.management.InstanceAlreadyExistsException;
import javax.management.InvalidAttributeValueException;
import javax.management.JMException;
import javax.management.MBeanAttributeInfo;
import javax.management.MBeanException;
import javax.management.MBeanInfo;
import javax.management.MBeanOperationInfo;
import javax.management.MBeanParameterInfo;
import javax.management.MBeanServer;
import javax.management.ObjectName;
import javax.management.ReflectionException;
import javax.management.RuntimeOperationsException;
import org.jspecify.annotations.Nullable;

/**
 * A pool in JMX. Statistics are longs. Settings are strings, so that a console takes {@code 2G}. A
 * dynamic bean needs no introspection, and reads nothing until it is asked.
 */
final class PoolBean implements DynamicMBean {
  private static final Logger LOG = System.getLogger("io.arcstore");
  private static final String STRING = String.class.getName();
  private static final String ROOT = "root";
  private static final String DEVICES = "cache_devices";
  private static final String ADD = "addCacheDevice";
  private static final String REMOVE = "removeCacheDevice";

  private final Pool pool;

  private PoolBean(Pool pool) {
    this.pool = pool;
  }

  /** Registers a bean, and returns what unregisters it. A pool works without one. */
  static Runnable register(Pool pool, String poolName) {
    try {
      MBeanServer server = ManagementFactory.getPlatformMBeanServer();
      for (int copy = 1; ; copy++) {
        ObjectName name = objectName(copy == 1 ? poolName : poolName + "-" + copy);
        try {
          server.registerMBean(new PoolBean(pool), name);
          return () -> unregister(server, name);
        } catch (InstanceAlreadyExistsException e) {
          LOG.log(Level.DEBUG, "another pool is {0}", name);
        }
      }
    } catch (JMException | SecurityException e) {
      LOG.log(Level.WARNING, "pool " + poolName + " has no JMX bean", e);
      return () -> {};
    }
  }

  private static ObjectName objectName(String poolName) throws JMException {
    boolean plain = poolName.chars().noneMatch(c -> ",=:\"*?\n".indexOf(c) >= 0);
    return new ObjectName(
        "io.arcstore:type=Pool,name=" + (plain ? poolName : ObjectName.quote(poolName)));
  }

  private static void unregister(MBeanServer server, ObjectName name) {
    try {
      server.unregisterMBean(name);
    } catch (JMException e) {
      LOG.log(Level.WARNING, "cannot unregister " + name, e);
    }
  }

  @Override
  public Object getAttribute(String name) throws AttributeNotFoundException {
    Object value = values().get(name);
    if (value == null) {
      throw new AttributeNotFoundException("there is no statistic or setting " + name);
    }
    return value;
  }

  /** Takes them all from one snapshot. */
  @Override
  public AttributeList getAttributes(String[] names) {
    Map<String, Object> values = values();
    var found = new AttributeList();
    for (String name : names) {
      if (values.containsKey(name)) {
        found.add(new Attribute(name, values.get(name)));
      }
    }
    return found;
  }

  @Override
  public void setAttribute(Attribute attribute) throws InvalidAttributeValueException {
    try {
      tune(new AttributeList(Arrays.asList(attribute)));
    } catch (IllegalArgumentException e) {
      throw new InvalidAttributeValueException(e.getMessage());
    }
  }

  /** Sets all or none. */
  @Override
  public AttributeList setAttributes(AttributeList attributes) {
    try {
      tune(attributes);
    } catch (IllegalArgumentException e) {
      throw new RuntimeOperationsException(e, e.getMessage());
    }
    return getAttributes(
        attributes.asList().stream().map(Attribute::getName).toArray(String[]::new));
  }

  private void tune(AttributeList attributes) {
    var changes = new LinkedHashMap<String, Object>();
    attributes.asList().forEach(change -> changes.put(change.getName(), change.getValue()));
    pool.tune(changes);
  }

  @Override
  public @Nullable Object invoke(
      String operation, Object @Nullable [] arguments, String @Nullable [] signature)
      throws MBeanException, ReflectionException {
    Object[] given = arguments == null ? new Object[0] : arguments;
    try {
      if (operation.equals(ADD) && given.length == 2 && given[0] instanceof String device) {
        pool.addCacheDevice(Path.of(device), String.valueOf(given[1]));
      } else if (operation.equals(REMOVE) && given.length == 1 && given[0] instanceof String path) {
        pool.removeCacheDevice(Path.of(path));
      } else {
        throw new ReflectionException(
            new NoSuchMethodException(operation + Arrays.toString(signature)));
      }
      return null;
    } catch (IOException e) {
      // A remote console has none of our exception classes.
      throw new MBeanException(new IOException(e.getMessage()), e.getMessage());
    }
  }

  @Override
  public MBeanInfo getMBeanInfo() {
    var attributes = new ArrayList<MBeanAttributeInfo>();
    values().forEach((name, value) -> attributes.add(describe(name, value)));
    var device = new MBeanParameterInfo("device", STRING, "A file or block device");
    var size = new MBeanParameterInfo("size", STRING, "Such as 200G");
    MBeanOperationInfo[] operations = {
      operation(ADD, "Adds an L2ARC device", device, size),
      operation(REMOVE, "Stops using an L2ARC device", device)
    };
    return new MBeanInfo(
        Pool.class.getName(),
        "The statistics and settings of an arcstore pool",
        attributes.toArray(MBeanAttributeInfo[]::new),
        null,
        operations,
        null);
  }

  private static MBeanAttributeInfo describe(String name, Object value) {
    Tunable<?> tunable = value instanceof String ? Tunables.named(name).orElse(null) : null;
    return new MBeanAttributeInfo(
        name,
        value instanceof Long ? "long" : value.getClass().getName(),
        tunable == null ? name : tunable.description(),
        true,
        tunable != null && tunable.isLive(),
        false);
  }

  private static MBeanOperationInfo operation(
      String name, String description, MBeanParameterInfo... parameters) {
    return new MBeanOperationInfo(name, description, parameters, "void", MBeanOperationInfo.ACTION);
  }

  private Map<String, Object> values() {
    var values = new LinkedHashMap<String, Object>();
    pool.tunables().forEach((key, value) -> values.put(key, value.toString()));
    // zfetch_max_streams is both a setting and a statistic.
    pool.statistics()
        .asMap()
        .forEach(
            (name, value) -> values.put(values.containsKey(name) ? name + "_count" : name, value));
    values.put(ROOT, pool.root().toString());
    values.put(
        DEVICES,
        pool.cacheDevices().stream()
            .map(device -> device.path() + " " + device.state() + " " + device.detail())
            .toArray(String[]::new));
    return values;
  }
}
