package io.arcstore.chronicle;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiFunction;
import net.openhft.chronicle.bytes.Bytes;
import org.junit.jupiter.api.Test;

/** Chronicle has hundreds of methods, and a new version may add one that slips past the checks. */
class BlockBytesTest {
  /** These take a bare address. */
  private static final Set<String> UNSAFE =
      Set.of(
          "nativeRead",
          "nativeWrite",
          "unsafeWrite",
          "unsafeRead",
          "unsafeReadObject",
          "unsafeWriteObject");

  @Test
  void noMethodChangesAReadOnlyBlock() throws IllegalAccessException {
    assertThat(methodsThatChange(BlockBytes::forWrite)).hasSizeGreaterThan(50);
    assertThat(methodsThatChange(BlockBytes::forRead)).isEmpty();
  }

  private static Set<String> methodsThatChange(BiFunction<ByteBuffer, Runnable, BlockBytes> view)
      throws IllegalAccessException {
    Set<String> changers = new TreeSet<>();
    ByteBuffer pattern = ByteBuffer.allocate(512);
    for (int i = 0; i < pattern.capacity(); i++) {
      pattern.put(i, (byte) (i % 100 + 10));
    }
    ByteBuffer block = ByteBuffer.allocateDirect(pattern.capacity());
    for (Method method : Bytes.class.getMethods()) {
      Object[] arguments = new Object[method.getParameterCount()];
      Arrays.setAll(arguments, i -> argument(method.getParameterTypes()[i], i));
      if (UNSAFE.contains(method.getName()) || Arrays.asList(arguments).contains(null)) {
        continue;
      }
      block.put(0, pattern, 0, pattern.capacity());
      Bytes<Void> bytes = view.apply(block, () -> {}).writePosition(128).readPosition(64);
      try {
        method.invoke(bytes, arguments);
      } catch (InvocationTargetException refused) {
        // Only what happened to the block matters.
      }
      if (!block.equals(pattern)) {
        changers.add(method.toString());
      }
    }
    return changers;
  }

  private static Object argument(Class<?> type, int index) {
    int number = index + 1;
    Object[] candidates = {
      "text",
      new byte[16],
      "some more text".toCharArray(),
      Bytes.from("some more text"),
      ByteBuffer.allocate(16),
      java.math.BigDecimal.TEN,
      java.math.BigInteger.TEN,
      new java.io.ByteArrayInputStream(new byte[16])
    };
    return switch (type.getName()) {
      case "long" -> (Object) (long) number;
      case "int" -> (Object) number;
      case "short" -> (Object) (short) number;
      case "byte" -> (Object) (byte) number;
      case "char" -> (Object) 'c';
      case "float" -> (Object) 1.5f;
      case "double" -> (Object) 1.5;
      case "boolean" -> (Object) true;
      default -> Arrays.stream(candidates).filter(type::isInstance).findFirst().orElse(null);
    };
  }
}
