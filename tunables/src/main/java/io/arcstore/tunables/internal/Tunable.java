package io.arcstore.tunables.internal;

import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The description of one setting. Its value is in a {@link Settings}.
 *
 * @param <T> the type of that value
 */
public final class Tunable<T> {
  private static final AtomicInteger COUNT = new AtomicInteger();

  /** Where a {@link Settings} keeps the value. */
  final int index = COUNT.getAndIncrement();

  private final String name;
  private final Type<T> type;
  private final T defaultValue;
  private final String zeroMeans;
  private final String description;
  private final boolean live;
  private final boolean perFile;
  private final List<String> aliases;

  private Tunable(Builder<T> builder, String description) {
    name = builder.name;
    type = builder.type;
    defaultValue = parse(builder.defaultText);
    zeroMeans = builder.zeroMeans;
    live = builder.live;
    perFile = builder.perFile;
    aliases = builder.aliases;
    this.description = description;
  }

  /** Returns the canonical key. */
  public String name() {
    return name;
  }

  /** Returns the unit, or nothing for choices, paths and text. */
  public String unit() {
    return type.unit();
  }

  /** Returns the allowed values, in words. */
  public String range() {
    return type.range();
  }

  /** Returns the default, before any automatic value is worked out. */
  T defaultValue() {
    return defaultValue;
  }

  /** Returns what 0 means, or nothing where it is not allowed or not a number. */
  public String zeroMeans() {
    return zeroMeans;
  }

  /** Returns what it does. */
  public String description() {
    return description;
  }

  /** Returns whether it can change while a pool is open. */
  public boolean isLive() {
    return live;
  }

  /** Returns whether it can be set for a file pattern, as {@code name[*.idx]}. */
  boolean isPerFile() {
    return perFile;
  }

  /** Returns the other keys that set it. */
  List<String> aliases() {
    return aliases;
  }

  /** Returns a value as people would write it, such as {@code 4G}. */
  public String display(T value) {
    Object exported = export(value);
    if (exported instanceof Long bytes && unit().equals(Type.BYTES)) {
      return Sizes.formatExactly(bytes);
    }
    return exported.toString().isEmpty() ? "none" : exported.toString();
  }

  T parse(String text) {
    return type.parser().apply(text);
  }

  T parse(Assignment assignment) {
    return type.parse(assignment);
  }

  Object export(T value) {
    return type.exporter().apply(value);
  }

  /** Only values that came from {@link #parse} are stored under a tunable. */
  @SuppressWarnings("unchecked")
  T cast(Object value) {
    return (T) value;
  }

  @Override
  public String toString() {
    return name;
  }

  /** Describes a tunable, which is live unless said otherwise, and adds it to a list. */
  static final class Builder<T> {
    private final List<Tunable<?>> registry;
    private final String name;
    private final Type<T> type;
    private final String defaultText;
    private String zeroMeans = "";
    private boolean live = true;
    private boolean perFile;
    private List<String> aliases = List.of();

    Builder(List<Tunable<?>> registry, String name, Type<T> type, String defaultText) {
      this.registry = registry;
      this.name = name;
      this.type = type;
      this.defaultText = defaultText;
    }

    Builder<T> zero(String meaning) {
      zeroMeans = meaning;
      return this;
    }

    Builder<T> fixed() {
      live = false;
      return this;
    }

    Builder<T> perFile() {
      perFile = true;
      return this;
    }

    Builder<T> alias(String... names) {
      aliases = List.of(names);
      return this;
    }

    Tunable<T> does(String description) {
      var tunable = new Tunable<>(this, description);
      registry.add(tunable);
      return tunable;
    }
  }
}
