package io.arcstore.nio.internal;

import io.arcstore.PoolFile;
import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Constructor;
import java.lang.reflect.Method;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.util.HexFormat;
import org.jspecify.annotations.Nullable;

/**
 * Makes {@code FileChannel.map(mode, offset, size, arena)} fail with the same explanation as the
 * older {@code map}. The JDK's default throws with no message.
 *
 * <p>Source for Java 17 cannot name that method's types, and a multi-release jar would have the
 * override only when built on a newer JDK. So where the method exists, this subclass is assembled
 * at run time, in the class file format of the JVM specification's chapter 4:
 *
 * <pre>{@code
 * final class ArcFileChannelWithArena extends ArcFileChannel {
 *   public MemorySegment map(MapMode mode, long offset, long size, Arena arena) {
 *     map(mode, offset, size); // throws
 *     return null;
 *   }
 * }
 * }</pre>
 */
final class ArenaMapOverride {
  private static final MethodType CONSTRUCTOR =
      MethodType.methodType(
          void.class,
          MountLocation.class,
          PoolFile.class,
          Object.class,
          boolean.class,
          boolean.class,
          boolean.class);
  private static final MethodType OLD_MAP =
      MethodType.methodType(
          MappedByteBuffer.class, FileChannel.MapMode.class, long.class, long.class);

  private static final int JAVA_17 = 61;
  private static final int ACC_PUBLIC = 0x0001;
  private static final int ACC_FINAL_SUPER_SYNTHETIC = 0x1030;
  private static final int MAX_SLOTS = 7;

  private static final int TAG_UTF8 = 1;
  private static final int TAG_CLASS = 7;
  private static final int TAG_METHOD = 10;
  private static final int TAG_NAME_AND_TYPE = 12;

  private static final @Nullable Constructor<?> SUBCLASS = defineSubclass();

  private final ByteArrayOutputStream constantBytes = new ByteArrayOutputStream();
  private final DataOutputStream constants = new DataOutputStream(constantBytes);
  private int constantCount;

  private ArenaMapOverride() {}

  /** Calls {@link ArcFileChannel}'s constructor, by way of the subclass if there is one. */
  static ArcFileChannel newChannel(
      MountLocation location,
      PoolFile file,
      Object fileKey,
      boolean readable,
      boolean writable,
      boolean append) {
    if (SUBCLASS == null) {
      return new ArcFileChannel(location, file, fileKey, readable, writable, append);
    }
    try {
      return (ArcFileChannel)
          SUBCLASS.newInstance(location, file, fileKey, readable, writable, append);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("cannot call " + SUBCLASS, e);
    }
  }

  private static @Nullable Constructor<?> defineSubclass() {
    for (Method method : FileChannel.class.getMethods()) {
      if (method.getName().equals("map") && method.getParameterCount() == 4) {
        MethodType newMap =
            MethodType.methodType(method.getReturnType(), method.getParameterTypes());
        try {
          return MethodHandles.lookup()
              .defineClass(new ArenaMapOverride().assemble(newMap))
              .getConstructor(CONSTRUCTOR.parameterArray());
        } catch (IOException | ReflectiveOperationException e) {
          throw new LinkageError("cannot override " + method, e);
        }
      }
    }
    return null;
  }

  private byte[] assemble(MethodType newMap) throws IOException {
    String superName = ArcFileChannel.class.getName().replace('.', '/');
    int superClass = constant(TAG_CLASS, text(superName));
    var bodyBytes = new ByteArrayOutputStream();
    var body = new DataOutputStream(bodyBytes);
    int thisClass = constant(TAG_CLASS, text(superName + "WithArena"));
    writeShorts(body, ACC_FINAL_SUPER_SYNTHETIC, thisClass, superClass);
    writeShorts(body, 0, 0, 2); // interfaces, fields, methods

    // aload_0 to aload_3; iload 4, 5 and 6; invokespecial; return
    int superConstructor = methodOf(superClass, "<init>", CONSTRUCTOR);
    writeMethod(body, "<init>", CONSTRUCTOR, "2a2b2c2d150415051506b7%04xb1", superConstructor);
    // aload_0; aload_1; lload_2; lload 4; invokevirtual; pop; aconst_null; areturn
    int oldMap = methodOf(superClass, "map", OLD_MAP);
    writeMethod(body, "map", newMap, "2a2b201604b6%04x5701b0", oldMap);
    writeShorts(body, 0); // the class's attributes

    var classBytes = new ByteArrayOutputStream();
    writeShorts(new DataOutputStream(classBytes), 0xCAFE, 0xBABE, 0, JAVA_17, constantCount + 1);
    constantBytes.writeTo(classBytes);
    bodyBytes.writeTo(classBytes);
    return classBytes.toByteArray();
  }

  private void writeMethod(
      DataOutputStream out, String name, MethodType type, String hexCode, int callee)
      throws IOException {
    byte[] code = HexFormat.of().parseHex(hexCode.formatted(callee));
    writeShorts(out, ACC_PUBLIC, text(name), text(type.descriptorString()), 1, text("Code"));
    out.writeInt(code.length + 12); // with the fields that follow
    writeShorts(out, MAX_SLOTS, MAX_SLOTS);
    out.writeInt(code.length);
    out.write(code);
    writeShorts(out, 0, 0); // exception handlers, attributes
  }

  private int methodOf(int owner, String name, MethodType type) throws IOException {
    int nameAndType = constant(TAG_NAME_AND_TYPE, text(name), text(type.descriptorString()));
    return constant(TAG_METHOD, owner, nameAndType);
  }

  private int text(String value) throws IOException {
    constants.writeByte(TAG_UTF8);
    constants.writeUTF(value);
    return ++constantCount;
  }

  private int constant(int tag, int... operands) throws IOException {
    constants.writeByte(tag);
    writeShorts(constants, operands);
    return ++constantCount;
  }

  private static void writeShorts(DataOutputStream out, int... values) throws IOException {
    for (int value : values) {
      out.writeShort(value);
    }
  }
}
