package io.arcstore.stress.simulation;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.Map;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;

/** Loads its own copy of arcstore, in which some methods do nothing or always give one answer. */
final class Mutant extends ClassLoader {
  private final Map<String, byte[]> mutated = new HashMap<>();

  Mutant() {
    super(Mutant.class.getClassLoader());
  }

  /**
   * Stubs a method, before its class is loaded.
   *
   * @param method as {@code package.Class#name}, less the {@code io.arcstore.}
   * @param answer what the method returns, unless it is void; 1 is true
   * @throws IllegalArgumentException unless the class has exactly one method of that name
   */
  Mutant stub(String method, long answer) {
    String type = "io.arcstore." + method.substring(0, method.indexOf('#'));
    String name = method.substring(method.indexOf('#') + 1);
    var writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
    var stubber = new MethodStubber(writer, name, answer);
    new ClassReader(bytesOf(type)).accept(stubber, 0);
    if (stubber.found != 1) {
      throw new IllegalArgumentException(type + " has " + stubber.found + " methods " + name);
    }
    mutated.put(type, writer.toByteArray());
    return this;
  }

  @Override
  protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
    if (!name.startsWith("io.arcstore.")) {
      return super.loadClass(name, resolve);
    }
    synchronized (getClassLoadingLock(name)) {
      Class<?> loaded = findLoadedClass(name);
      if (loaded != null) {
        return loaded;
      }
      byte[] bytes = bytesOf(name);
      return defineClass(name, bytes, 0, bytes.length);
    }
  }

  private byte[] bytesOf(String name) {
    if (mutated.containsKey(name)) {
      return mutated.get(name);
    }
    try (InputStream in = getParent().getResourceAsStream(name.replace('.', '/') + ".class")) {
      if (in == null) {
        throw new IllegalArgumentException("there is no class " + name);
      }
      return in.readAllBytes();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static final class MethodStubber extends ClassVisitor {
    private final String method;
    private final long answer;
    private int found;

    MethodStubber(ClassVisitor next, String method, long answer) {
      super(Opcodes.ASM9, next);
      this.method = method;
      this.answer = answer;
    }

    @Override
    public MethodVisitor visitMethod(
        int access, String name, String descriptor, String signature, String[] exceptions) {
      MethodVisitor body = super.visitMethod(access, name, descriptor, signature, exceptions);
      if (!name.equals(method)) {
        return body;
      }
      found++;
      body.visitCode();
      if (Type.getReturnType(descriptor).equals(Type.VOID_TYPE)) {
        body.visitInsn(Opcodes.RETURN);
      } else if (Type.getReturnType(descriptor).equals(Type.LONG_TYPE)) {
        body.visitLdcInsn(answer);
        body.visitInsn(Opcodes.LRETURN);
      } else {
        body.visitInsn(answer != 0 ? Opcodes.ICONST_1 : Opcodes.ICONST_0);
        body.visitInsn(Opcodes.IRETURN);
      }
      body.visitMaxs(0, 0);
      body.visitEnd();
      return null;
    }
  }
}
